"""A model and its priors, checked once where they are built."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from numbers import Real
from typing import Any, Literal, TypeAlias

from pytgp._core import HAS_ONE_RANGE
from pytgp.runtime import checks
from pytgp.settings.keywords import GP, LLM, MODEL_NAMES, TREED, refuse_unknown, settings_of

Hyperprior: TypeAlias = tuple[float, ...] | Literal["fixed"]

BETA_PRIORS = ("bflat", "b0", "bmle", "b0not", "bmzt", "bmznot")
DEFAULT_MINPART = -1
# Within these, no density or random draw of the sampler overflows.
SMALLEST, LARGEST = 1e-8, 1e8
_TREE_PARTS = ("a", "b", "minpart", "splitmin", "basemax")
_BEYOND_R = (
    *("neighbors", "hetero", "errors", "df", "transform"),
    *("box", "unskew", "pool_levels", "flat_leaves", "climb", "stack", "widen"),
)


class SettingsConflictError(ValueError):
    """Each setting is sound, but they do not go together."""


class _Unpacked(str):
    """A keyword that came from `**params`, and that the user therefore did not type."""

    __slots__ = ()


@dataclass(frozen=True)
class Params:
    """A model and its priors: `fit.params`, and the result of `tgp_default_params`.

    Each attribute has the meaning of the keyword of that name in `btgpllm`, and `model` names the
    function. `**params` expands to the keywords that this function takes. The other six accept them
    too, unless a setting that they lack was changed from its default. Of the settings that
    R lacks, it gives only those in use. `replace` makes changes.

    `tree` is always the long form (a, b, minpart, splitmin, basemax), with columns counted from 1.
    A model without a tree has a = 0, and minpart = -1 stands for the default. An empty `beta`
    stands for zeros.
    """

    model: str = "btgpllm"
    meanfn: str = "linear"
    bprior: str = "bflat"
    corr: str = "expsep"
    power: float = 2.0
    nu: float = 1.5
    tree: tuple[float, float, int, int, int] = (0.5, 2.0, DEFAULT_MINPART, 1, 1)
    gamma: tuple[float, ...] = (10.0, 0.2, 0.7)
    s2_p: tuple[float, ...] = (5.0, 10.0)
    s2_lam: Hyperprior = (0.2, 10.0)
    tau2_p: tuple[float, ...] = (5.0, 10.0)
    tau2_lam: Hyperprior = (0.2, 0.1)
    d_p: tuple[float, ...] = (1.0, 20.0, 10.0, 10.0)
    d_lam: Hyperprior = "fixed"
    nug_p: tuple[float, ...] | Literal[0] = (1.0, 1.0, 1.0, 1.0)
    nug_lam: Hyperprior = "fixed"
    gd: tuple[float, ...] = (0.1, 0.5)
    beta: tuple[float, ...] = ()
    neighbors: int | tuple[int, int] | None = None
    hetero: bool = False
    errors: str = "normal"
    df: float = 4.0
    transform: str | float | None = None
    box: str = "X and XX"
    unskew: bool = False
    pool_levels: bool | Literal["exchangeable"] = False
    flat_leaves: bool = False
    climb: bool = False
    stack: bool = False
    widen: float = 1.0

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            object.__setattr__(self, name, check(getattr(self, name), name))
        if self.model not in TREED:
            object.__setattr__(self, "tree", (0.0, *self.tree[1:]))
        if self.model == "bcart":
            object.__setattr__(self, "meanfn", "constant")
        if self.power != 2 and self.corr not in ("exp", "expsep"):
            raise SettingsConflictError(
                f"power has no meaning for corr={self.corr!r}; use 'exp' or 'expsep'"
            )
        if self.corr == "maternprod" and self.nu not in (0.5, 1.5, 2.5):
            raise SettingsConflictError(
                f"corr='maternprod' needs nu of 0.5, 1.5 or 2.5, not {self.nu:g}"
            )
        if self.pool_levels == "exchangeable" and (self.model not in GP or self.corr == "sim"):
            raise SettingsConflictError(
                'pool_levels="exchangeable" needs a GP, with a corr other than "sim"; '
                "use pool_levels=True"
            )
        if self.df != Params.df and self.errors != "student":
            raise SettingsConflictError(
                'df has no meaning for errors="normal"; add errors="student"'
            )
        if self.beta and len(self.beta) != self.col:
            raise SettingsConflictError(
                f"beta must have length {self.col}, one value for each coefficient of the "
                f"{self.meanfn} mean, not {len(self.beta)}"
            )

    @property
    def minpart(self) -> int:
        """A leaf must have more rows than this; -1 stands for the default."""
        return self.tree[2]

    @property
    def splitmin(self) -> int:
        """The first column that the tree may split, counted from 1."""
        return self.tree[3]

    @property
    def basemax(self) -> int:
        """The last column that enters the leaf model, counted from 1."""
        return self.tree[4]

    @property
    def col(self) -> int:
        """The length of `beta`."""
        return 1 if self.meanfn == "constant" else self.basemax + 1

    def keys(self) -> list[str]:
        """Return the keywords that `**params` expands to."""
        in_tree = ("splitmin", "basemax") if self.model in TREED else ()
        unused = [name for name in _BEYOND_R if getattr(self, name) == getattr(Params, name)]
        return [
            _Unpacked(name) for name in settings_of(self.model) if name not in (*in_tree, *unused)
        ]

    def __getitem__(self, name: str) -> Any:
        if name not in (*_CHECKS, "minpart", "splitmin", "basemax", "col"):
            raise KeyError(name)
        return getattr(self, name)

    def __setitem__(self, name: str, value: object) -> None:
        raise TypeError(f"Params cannot be changed in place: use params.replace({name}=...)")

    def replace(self, **changes: Any) -> "Params":
        """Return a copy with these settings changed, and checked again.

        A short `tree` keeps the rest of the long form, whose parts may also be named. A `minpart`
        or `beta` that is at its default follows `basemax` and `meanfn`.
        """
        model = checks.choice(changes.pop("model", self.model), "model", MODEL_NAMES)
        allowed = settings_of(model) + ["minpart"] * (model in TREED)
        refuse_unknown("replace", [*changes, *chosen_keywords(dict(self))], allowed)
        tree = self._changed_tree(changes)
        changes = {name: value for name, value in changes.items() if name not in _TREE_PARTS}
        beta = self.beta if any(self.beta) else ()
        new = replace(self, **{"beta": beta, **changes, "model": model, "tree": tree})
        return replace(new, beta=new.beta or (0.0,) * new.col) if self.beta else new

    def _changed_tree(self, changes: Mapping[str, Any]) -> tuple[Any, ...]:
        given = _tree_items(changes["tree"]) if "tree" in changes else []
        parts = dict(zip(_TREE_PARTS, given, strict=False))
        for name in changes.keys() & _TREE_PARTS:
            if parts.setdefault(name, changes[name]) != changes[name]:
                raise ValueError(f"{name} and tree disagree; give only one of them")
        if "basemax" in parts and self.minpart == _default_minpart(self.basemax):
            parts.setdefault("minpart", _default_minpart(checks.whole(parts["basemax"], "basemax")))
        was = self.tree if self.model in TREED else (*Params.tree[:2], *self.tree[2:])
        return tuple((dict(zip(_TREE_PARTS, was, strict=True)) | parts).values())

    def to_json(self) -> dict[str, Any]:
        """Return the settings as plain data."""
        return asdict(self)

    @classmethod
    def from_json(cls, data: Mapping[str, Any]) -> "Params":
        """Rebuild the result of `to_json`, checking it again."""
        names = {field.name for field in fields(cls)}
        # A setting that is newer than the data is at its default, which leaves the model as it was.
        if differing := names ^ {*data, *_BEYOND_R}:
            raise ValueError(f"params has missing or unknown settings: {sorted(differing)}")
        return cls(**data)

    def core_arguments(self) -> dict[str, Any]:
        """Return the settings as the core reads them."""

        def rates(hyperprior: Hyperprior) -> list[float]:
            return [] if isinstance(hyperprior, str) else list(hyperprior)

        return {
            "gp": self.model in GP,
            "llm": self.model in LLM,
            "corr": self.corr,
            "power": self.power,
            "nu": self.nu,
            "flat": self.bprior == "bflat",
            "learns_tau2": self.bprior in ("b0", "bmle", "bmzt"),
            "learns_w": self.bprior in ("b0", "bmle"),
            "learns_beta0": self.bprior == "b0",
            "least_squares_centre": self.bprior == "bmle",
            "fixed_nugget": self.nug_p == 0,
            "gamma": self.gamma,
            "s2_rates": rates(self.s2_lam),
            "tau2_rates": rates(self.tau2_lam),
            "range_rates": rates(self.d_lam),
            "nugget_rates": [] if self.nug_p == 0 else rates(self.nug_lam),
            "a": self.tree[0],
            "b": self.tree[1],
            "needs_variation": self.model != "bcart" and not self.flat_leaves,
            "climb": self.climb,
            "hetero": self.hetero,
            "df": self.df if self.errors == "student" else 0,
        }


def chosen_keywords(settings: Mapping[str, Any]) -> list[str]:
    """Return the keywords that the user typed, or changed in a `Params` that was unpacked."""
    return [
        name
        for name, value in settings.items()
        if not (isinstance(name, _Unpacked) and _is_default(name, value))
    ]


def _is_default(name: str, value: Any) -> bool:
    if name == "meanfn":  # only bcart lacks it, and a change can only be to bcart's own mean
        return isinstance(value, str) and value in ("linear", "constant")
    if name == "tree":  # every model reads its last part, basemax
        if not (isinstance(value, tuple) and len(value) == 5 and isinstance(value[4], int)):
            return False
        minparts = DEFAULT_MINPART, _default_minpart(value[4])
        return any(value[:4] == (*Params.tree[:2], minpart, 1) for minpart in minparts)
    if name == "beta":
        return isinstance(value, tuple) and not any(value)
    default = getattr(Params, name, None)
    return type(value) is type(default) and bool(value == default)


def _default_minpart(basemax: int) -> int:
    return max(10, basemax + 2)


def _tree_items(tree: object) -> list[object]:
    items = checks.items(tree, "tree")
    if not 2 <= len(items) <= 5:
        raise ValueError(
            f"tree must have 2 to 5 values, (a, b, minpart, splitmin, basemax), not {len(items)}"
        )
    return items


def build_params(
    model: str, settings: Mapping[str, Any], d: int, column_number: Callable[[Any, str], int]
) -> Params:
    """Build `Params` for `d` inputs. `column_number(value, argument)` reads a column argument."""
    rest = dict(settings)
    if model == "bcart" and "beta" in rest and "beta" not in chosen_keywords(rest):
        rest["beta"] = rest["beta"][:1]  # the zeros may have been written out for a linear mean
    tree = _tree_items(rest.pop("tree", (0.5, 2)))
    columns = []
    for place, name, default in ((3, "splitmin", 1), (4, "basemax", d)):
        given = {column_number(value, f"tree: {name}") for value in tree[place : place + 1]}
        if (keyword := rest.pop(name, None)) is not None:
            given.add(column_number(keyword, name))
        if len(given) > 1:
            raise ValueError(f"{name} and tree[{place}] disagree; give only one of them")
        columns.append(given.pop() if given else default)
    rest["tree"] = (*[*tree, DEFAULT_MINPART][:3], *columns)
    return Params(model=model, **rest)


def tgp_default_params(
    d: int,
    meanfn: str = "linear",
    corr: str = "expsep",
    splitmin: int | None = None,
    basemax: int | None = None,
    *,
    model: str = "btgpllm",
    **settings: Any,
) -> Params:
    """Return the default priors for `d` inputs, with any changes.

    Parameters
    ----------
    d : int
        The number of columns of X.
    meanfn, corr : str
        As in `btgpllm`.
    splitmin, basemax : int, optional
        As in `btgpllm`; by default 1 and `d`.
    model : str
        The function whose keywords `**params` should expand to. The default has them all.
    **settings
        Any other prior setting of that function, such as `s2_p` or `tree`.

    Returns
    -------
    Params
        With `minpart` and `beta` written out.
    """
    d = checks.whole(d, "d", 1, 10**6)
    model = checks.choice(model, "model", MODEL_NAMES)
    refuse_unknown("tgp_default_params", chosen_keywords(settings), settings_of(model))
    settings |= {"meanfn": meanfn, "corr": corr, "splitmin": splitmin, "basemax": basemax}
    params = build_params(model, settings, d, lambda value, name: checks.whole(value, name, 1, d))
    a, b, minpart, first, last = params.tree
    if minpart == DEFAULT_MINPART:
        minpart = _default_minpart(last)
    return replace(
        params, tree=(a, b, minpart, first, last), beta=params.beta or (0.0,) * params.col
    )


def _positive(length: int) -> Callable[[object, str], tuple[float, ...]]:
    return lambda value, name: checks.numbers_between(value, name, SMALLEST, LARGEST, length)


def _hyperprior(length: int) -> Callable[[object, str], object]:
    def check(value: object, name: str) -> object:
        if not isinstance(value, str):
            return _positive(length)(value, name)
        if value != "fixed":
            raise ValueError(f"{name} must be {length} rates or 'fixed', not {value!r}")
        return "fixed"

    return check


def _corr(value: object, name: str) -> str:
    if isinstance(value, str) and value in ("mrexpsep", "twovar"):
        offered = ", ".join(map(repr, HAS_ONE_RANGE))
        raise ValueError(f"{name}={value!r} of R tgp is not offered; use one of {offered}")
    return checks.choice(value, name, HAS_ONE_RANGE)


def _tree(value: object, name: str) -> tuple[float, float, int, int, int]:
    a, b, minpart, splitmin, basemax = checks.numbers(value, name, 5)
    if not 0 <= a < 1:
        raise ValueError(f"{name}: a must be at least 0 and below 1, not {a}")
    return (
        a,
        checks.between(b, f"{name}: b", 0, LARGEST),
        checks.whole(minpart, f"{name}: minpart", DEFAULT_MINPART),
        checks.whole(splitmin, "splitmin", 1),
        checks.whole(basemax, "basemax", 1),
    )


def _gamma(value: object, name: str) -> tuple[float, ...]:
    growth, floor, rise = checks.numbers_between(value, name, 0, LARGEST, 3)
    if floor + rise > 1:
        raise ValueError(f"{name}=(g, t1, t2) needs t1 + t2 <= 1, not {floor + rise}")
    return growth, floor, rise


def _nugget_prior(value: object, name: str) -> object:
    given = checks.numbers(value, name)
    return 0 if given == (0,) else _positive(4)(given, name)


def _start(value: object, name: str) -> tuple[float, ...]:
    nugget, range_ = checks.numbers_between(value, name, 0, LARGEST, 2)
    return nugget, checks.between(range_, f"{name}[1]", SMALLEST, LARGEST)


def _neighbors(value: object, name: str) -> object:
    if value is None or isinstance(value, Real):
        return value if value is None else checks.whole(value, name, 1)
    if isinstance(value, str) or len(given := checks.items(value, name)) != 2:
        raise ValueError(f"{name} must be None, a count, or (to fit, to predict), not {value!r}")
    return tuple(checks.whole(count, name, 1) for count in given)


def _df(value: object, name: str) -> float:
    if (df := checks.number(value, name)) <= 2:
        raise ValueError(f"{name} must be above 2, or the noise has no variance; it is {df:g}")
    return checks.between(df, name, 2, 1000)


def _transform(value: object, name: str) -> str | float | None:
    if isinstance(value, Real) and not isinstance(value, bool):
        return checks.between(value, f"{name}: a power", 0, 2)
    return None if value is None else checks.choice(value, name, ("log", "auto"))


def _pooling(value: object, name: str) -> object:
    if isinstance(value, str) and value != "exchangeable":
        raise ValueError(f'{name} must be True, False or "exchangeable", not {value!r}')
    return value if isinstance(value, str) else checks.flag(value, name)


_CHECKS: dict[str, Callable[[object, str], object]] = {
    "model": lambda value, name: checks.choice(value, name, MODEL_NAMES),
    "meanfn": lambda value, name: checks.choice(value, name, ("linear", "constant")),
    "bprior": lambda value, name: checks.choice(value, name, BETA_PRIORS),
    "corr": _corr,
    "power": lambda value, name: checks.between(value, name, SMALLEST, 2),
    "nu": lambda value, name: checks.between(value, name, 0.01, 1000),
    "tree": _tree,
    "gamma": _gamma,
    "s2_p": _positive(2),
    "s2_lam": _hyperprior(2),
    "tau2_p": _positive(2),
    "tau2_lam": _hyperprior(2),
    "d_p": _positive(4),
    "d_lam": _hyperprior(4),
    "nug_p": _nugget_prior,
    "nug_lam": _hyperprior(4),
    "gd": _start,
    "beta": lambda value, name: checks.numbers_between(value, name, -LARGEST, LARGEST),
    "neighbors": _neighbors,
    "hetero": checks.flag,
    "errors": lambda value, name: checks.choice(value, name, ("normal", "student")),
    "df": _df,
    "transform": _transform,
    "widen": lambda value, name: checks.between(value, name, 0.1, 10),
    "box": lambda value, name: checks.choice(value, name, ("X and XX", "X")),
    **dict.fromkeys(("unskew", "flat_leaves", "climb", "stack"), checks.flag),
    "pool_levels": _pooling,
}
