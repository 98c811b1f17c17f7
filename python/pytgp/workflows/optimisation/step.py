"""Minimise a noisy, expensive function by expected improvement (Taddy et al. 2009)."""

import inspect
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pytgp._types import FloatArray, Seed
from pytgp.inputs import Coded, Schema, read_inputs, read_like, read_more, read_response
from pytgp.misfit import check_rows, misfits_muted
from pytgp.models import Fit, btgp, emulate, model_function
from pytgp.runtime import checks, memory
from pytgp.runtime.warn import warn
from pytgp.settings.input_distribution import read_rect
from pytgp.settings.outputs import check_improv
from pytgp.settings.params import Params
from pytgp.settings.search_space import Rect, SearchSpace
from pytgp.workflows.design import tgp_design
from pytgp.workflows.optimisation.local_search import check_method, refuse_categories
from pytgp.workflows.optimisation.recommend import Recommender, fitted_part
from pytgp.workflows.optimisation.runs import Runs
from pytgp.workflows.optimisation.success import Success

FIRST_RUNS_PER_INPUT = 10
POOL_PER_CANDIDATE = 10  # "tdopt" thins a Latin hypercube this many times the size of NN
RUN_OPTIONS = ("BTE", "verb", "threads", "executor")  # these may change in a warm start


@dataclass(frozen=True, eq=False)
class Progress:
    """The best guess so far.

    Attributes
    ----------
    x : ndarray of shape (d,), or dict if `rect` is one
        The minimum of the MAP surface. Its items are also `x1`, `x2`, ... as in R.
    z : float
        The surface there.
    improv : float
        The largest expected improvement, times the chance of success, of a point still to run.
    """

    x: Any
    z: float
    improv: float

    def __post_init__(self) -> None:
        values = self.x.values() if isinstance(self.x, dict) else self.x.tolist()
        vars(self).update({f"x{j}": value for j, value in enumerate(values, 1)})


@dataclass(frozen=True, eq=False)
class OptimStep:
    """The result of `optim_step_tgp`.

    Attributes
    ----------
    X : ndarray
        Where to run the function next, best first. A structured array if `rect` is a dict. It has
        fewer rows than were asked for if the search space runs out of new points.
    progress : Progress
    obj : Fit
        The surrogate. `obj.X` and `obj.Z` hold every run so far.
    warm : bool
        Whether the chains went on from those of `prev`.
    settings : dict
        The model and its options, which decide whether the next step can be warm.
    """

    X: NDArray[Any]
    progress: Progress
    obj: Fit = field(repr=False)
    warm: bool
    settings: dict[str, Any] = field(repr=False)


def optim_step_tgp(
    f: Callable[[Any], Any],
    rect: Rect,
    model: Callable[..., Fit] | str = btgp,
    prev: OptimStep | None = None,
    X: Any = None,
    Z: Any = None,
    NN: int | None = None,
    improv: bool | int | Sequence[int] = (1, 5),
    cands: str = "lhs",
    method: str = "L-BFGS-B",
    *,
    refine: bool = False,
    noisy: bool | None = None,
    seed: Seed = None,
    **options: Any,
) -> OptimStep:
    """Fit a surrogate to the runs so far, and recommend the next ones.

    Parameters
    ----------
    f : function
        Takes a (1, d) array, or a dict by name if `rect` is one, and returns a number, or NaN for a
        failure. It is called only if `Z` is not given: at `X`, or else at the points that `prev`
        recommended, or else at a Latin hypercube of 10 d points.
    rect : array_like of shape (d, 2), or dict
        The search region: a (low, high) row for each input. Or for each name a tuple (low, high),
        a range of whole numbers, or a list or set of numbers, labels or flags.
    model : function or str
        One of the seven model functions or `emulate`, or its name. `emulate` chooses afresh at
        each step.
    prev : OptimStep, optional
        The last step. Its best guess joins the candidates. Its chains are continued if the model
        and options are the same and the runs begin with its runs.
    X, Z : array_like, optional
        All runs so far. Where `Z` is NaN the run failed, and the search learns to keep away.
    NN : int, optional
        The number of candidates, 40 d by default.
    improv : True, int or (int, int)
        The power of the improvement, and how many points to recommend (by default one).
    cands : {"lhs", "tdopt"}
        Candidates from `lhs`, or from `tgp_design` on the tree of `prev` if there is one.
    method : str
        See `optim_ptgpf`.
    refine : bool
        Search locally from the best candidates for the peaks of the expected improvement.
    noisy : bool, optional
        Whether a finished run may be recommended again. By default, only once equal inputs have
        given different responses.
    seed : int or numpy.random.Generator, optional
        In a loop, pass one generator: the same integer would repeat the same candidates.
    **options
        Passed to `model`.

    Returns
    -------
    OptimStep

    Raises
    ------
    RunError
        If anything fails in a step that calls `f`. It carries the finished runs as `X` and `Z`,
        and so does a KeyboardInterrupt.
    """
    if not callable(f):
        raise TypeError(f"f must be a function, not {type(f).__name__}")
    if prev is not None and not isinstance(prev, OptimStep):
        raise TypeError(f"prev must be a result of optim_step_tgp, not {type(prev).__name__}")
    if refused := sorted(options.keys() & {"noise_scale", "checkpoint"}):
        raise TypeError(f"optim_step_tgp takes no {refused[0]}, since its rows change at each step")
    model = model_function(model)
    space = SearchSpace.read(rect)
    count = 40 * len(space.axes) if NN is None else checks.whole(NN, "NN", 1)
    memory.require(32 * count * len(space.axes), "the candidates", "lower NN")
    power, batch = _read_improv(improv, count)
    checks.choice(cands, "cands", ("lhs", "tdopt"))
    check_method(method, len(space.axes))
    refine = checks.flag(refine, "refine")
    noisy = None if noisy is None else checks.flag(noisy, "noisy")
    rng = checks.generator(seed)
    if prev is not None:
        _check_same_inputs(prev.obj, space)
    runs, pending = _read_runs(X, Z, prev, space, rng)
    space, options = runs.space, _default_tree(model, space) | options
    settings = {"model": model} | {k: v for k, v in options.items() if k not in RUN_OPTIONS}

    with runs.kept_on_failure() if len(pending) else nullcontext():
        runs.evaluate(f, pending)
        noisy = runs.show_noise if noisy is None else noisy
        XX = Coded(_candidates(count, runs, cands, prev, rng), space.schema)
        asked = {"XX": XX, "improv": (power, min(batch, len(XX.values))), "seed": rng}
        warm = prev is not None and model is not emulate and _continues(prev, runs, settings)
        failures = nullcontext() if prev is None and Z is not None else runs.failures_muted()
        # The remedies for misfits are to change rows, which here the search chose.
        with misfits_muted(), failures:
            if prev is not None and warm:
                fit = _update(prev.obj, runs, asked, options)
            else:
                fit = model(Coded(runs.X, space.schema), runs.Z, **asked, **options)
        if prev is None and X is not None:
            check_rows(fit.posterior.data, fit.params)
        recommender = Recommender(fit, runs, Success(runs, rng), noisy, options.get("threads"))
        x, z = recommender.best_guess(method, rng)
        points, gain = recommender.recommend(batch, x if refine else None, rng)
        if not len(points):
            warn("every candidate has been run, so X is empty; to repeat runs, pass noisy=True")
    progress = Progress(space.named(x) if space.by_name else x, z, gain)
    return OptimStep(space.shown(points), progress, fit, warm, settings)


def _read_improv(improv: object, candidates: int) -> tuple[int, int]:
    given = (1,) if improv is True else checks.numbers(improv, "improv")
    if len(given) not in (1, 2):
        raise ValueError(f"improv must be a power, or (power, how many), not {improv!r}")
    power, batch = (checks.whole(value, "improv", 1) for value in (*given, 1)[:2])
    if batch > candidates:
        raise ValueError(f"improv asks for {batch} points, but NN gives {candidates} candidates")
    return check_improv((power, batch), candidates)


def _read_runs(
    X: Any, Z: Any, prev: OptimStep | None, space: SearchSpace, rng: np.random.Generator
) -> tuple[Runs, FloatArray]:
    """Return the finished runs and the points still to run."""
    if X is not None:
        points, space = _read_points(X, space, "X")
        if Z is not None:
            return Runs(points, read_response(Z, len(points))[0], space), points[:0]
    elif Z is not None:
        raise ValueError("Z is given without X")
    elif prev is not None:
        fit = prev.obj
        both = np.vstack([fit.X, read_more(prev.X, fit.schema, "prev")[0]])
        points, space = _read_points(_for_space(both, fit.schema, space), space, "prev")
        return Runs(points[: fit.n], fit.Z, space), points[fit.n :]
    else:
        levels = max(len(column.levels) for column in space.schema.columns)
        count = FIRST_RUNS_PER_INPUT * max(len(space.axes), levels)
        points = space.distinct_points(count, np.empty((0, len(space.axes))), rng)
    return Runs(points[:0], np.empty(0), space), points


def _read_points(X: Any, space: SearchSpace, name: str) -> tuple[FloatArray, SearchSpace]:
    """Return coded points, and the search space with their names and any further levels."""
    if space.by_name:
        points, schema = read_more(X, space.schema, name)
    else:
        points, schema = read_inputs(X, name)
        refuse_categories(schema, name, "; give rect as a dict that lists its levels")
        read_rect(space.bounds, points.shape[1])
    return points, replace(space, schema=schema)


def _check_same_inputs(fit: Fit, space: SearchSpace) -> None:
    if not space.by_name:
        read_rect(space.bounds, fit.d)
    elif set(fit.names) != set(space.schema.names):
        raise ValueError(f"rect names {list(space.schema.names)}, but prev has {list(fit.names)}")


def _for_space(points: FloatArray, schema: Schema, space: SearchSpace) -> object:
    """Pass on an earlier step's coded points. A dict may have changed its order or its levels."""
    if not space.by_name:
        return Coded(points, schema)
    return {name: schema.display(j, points[:, j]) for j, name in enumerate(schema.names)}


def _default_tree(model: Callable[..., Fit], space: SearchSpace) -> dict[str, Any]:
    """A category acts only by splitting, so a level must not need many runs to get a leaf."""
    if not space.schema.is_category.any() or "tree" not in inspect.signature(model).parameters:
        return {}
    return {"tree": (*Params.tree[:2], int((~space.schema.is_category).sum()) + 2)}


def _candidates(
    count: int, runs: Runs, cands: str, prev: OptimStep | None, rng: np.random.Generator
) -> FloatArray:
    space = fitted_part(runs)
    if prev is None:
        return space.distinct_points(count, runs.X, rng)
    if cands == "tdopt" and (not space.by_name or prev.obj.schema == space.schema):
        pool = Coded(space.distinct_points(POOL_PER_CANDIDATE * count, runs.X, rng), space.schema)
        chosen = tgp_design(min(count, len(pool.values)), pool, prev.obj, seed=rng)
        spread = read_more(chosen, space.schema, "Xcand")[0]
    else:
        spread = space.distinct_points(count, runs.X, rng)
    return np.vstack([spread, space.nearest(_last_guess(prev, space))])


def _last_guess(prev: OptimStep, space: SearchSpace) -> FloatArray:
    """Return the best guess of `prev` as one coded row, which may lie outside the search space."""
    guess, schema = prev.progress.x, prev.obj.schema
    if isinstance(guess, dict):
        guess = read_like({name: [value] for name, value in guess.items()}, schema, "prev")
    return read_more(_for_space(np.atleast_2d(guess), schema, space), space.schema, "prev")[0]


def _continues(prev: OptimStep, runs: Runs, settings: dict[str, Any]) -> bool:
    old = prev.obj.n
    return (
        runs.space.schema == prev.obj.schema
        and settings.keys() == prev.settings.keys()
        and all(np.array_equal(value, prev.settings[name]) for name, value in settings.items())
        and np.array_equal(runs.X[:old], prev.obj.X, equal_nan=True)
        and np.array_equal(runs.Z[:old], prev.obj.Z, equal_nan=True)
    )


def _update(fit: Fit, runs: Runs, asked: dict[str, Any], options: dict[str, Any]) -> Fit:
    asked = asked | {name: options[name] for name in RUN_OPTIONS if name in options}
    if len(runs.Z) > fit.n:
        asked |= {"X_more": Coded(runs.X[fit.n :], fit.schema), "Z_more": runs.Z[fit.n :]}
    return fit.update(**asked)
