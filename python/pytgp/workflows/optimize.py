"""Minimise a noisy, expensive function by expected improvement (Taddy et al. 2009)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pytgp._types import FloatArray, Seed
from pytgp.inputs import Coded, Column, Schema, read_inputs, read_response
from pytgp.models import Fit, btgp, model_function
from pytgp.runtime import checks
from pytgp.settings.input_distribution import read_rect
from pytgp.settings.outputs import check_improv
from pytgp.workflows.design import lhs, tgp_design
from pytgp.workflows.local_search import check_method, optim_ptgpf, refuse_categories
from pytgp.workflows.runs import Runs

__all__ = ["OptimStep", "Progress", "optim_ptgpf", "optim_step_tgp"]

FIRST_RUNS_PER_INPUT = 10
POOL_PER_CANDIDATE = 10  # "tdopt" thins a Latin hypercube this many times the size of NN
RUN_OPTIONS = ("BTE", "verb", "threads", "executor")  # these may change in a warm start


@dataclass(frozen=True, eq=False)
class Progress:
    """The best guess so far.

    Attributes
    ----------
    x : ndarray, shape (d,)
        The minimum of the MAP surface. Its items are also `x1`, `x2`, ... as in R.
    z : float
        The surface there.
    improv : float
        The largest expected improvement among the candidates.
    """

    x: FloatArray
    z: float
    improv: float

    def __post_init__(self) -> None:
        vars(self).update({f"x{j}": value for j, value in enumerate(self.x.tolist(), 1)})


@dataclass(frozen=True, eq=False)
class OptimStep:
    """The result of `optim_step_tgp`.

    Attributes
    ----------
    X : ndarray
        Where to run the function next, best first.
    progress : Progress
    obj : Fit
        The surrogate. `obj.X` and `obj.Z` hold every run so far.
    warm : bool
        Whether the chains went on from those of `prev`.
    settings : dict
        The model and its options, which decide whether the next step can be warm.
    """

    X: FloatArray
    progress: Progress
    obj: Fit = field(repr=False)
    warm: bool
    settings: dict[str, Any] = field(repr=False)


def optim_step_tgp(
    f: Callable[[FloatArray], Any],
    rect: ArrayLike,
    model: Callable[..., Fit] | str = btgp,
    prev: OptimStep | None = None,
    X: Any = None,
    Z: Any = None,
    NN: int | None = None,
    improv: bool | int | Sequence[int] = (1, 5),
    cands: str = "lhs",
    method: str = "L-BFGS-B",
    *,
    seed: Seed = None,
    **options: Any,
) -> OptimStep:
    """Fit a surrogate to the runs so far, and recommend the next ones.

    Parameters
    ----------
    f : function
        Takes a (1, d) array and returns a number. It is called only if `Z` is not given: at `X`,
        or else at the points that `prev` recommended, or else at a Latin hypercube of 10 d points.
    rect : array_like, shape (d, 2)
        The search region, a (low, high) row for each input.
    model : function or str
        One of the seven model functions, or its name.
    prev : OptimStep, optional
        The last step. Its best guess joins the candidates. Its chains are continued if the model
        and options are the same and the runs begin with its runs.
    X, Z : array_like, optional
        All runs so far. The fit leaves out those where `Z` is NaN.
    NN : int, optional
        The number of candidates, 40 d by default.
    improv : True, int or (int, int)
        The power of the improvement, and how many points to recommend (by default one).
    cands : {"lhs", "tdopt"}
        Candidates from `lhs`, or from `tgp_design` on the tree of `prev` if there is one.
    method : str
        See `optim_ptgpf`.
    seed : int or numpy.random.Generator, optional
        In a loop, pass one generator: the same integer would repeat the same candidates.
    **options
        Passed to `model`.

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
    model = model_function(model)
    bounds = read_rect(rect, prev.obj.d if prev else None)
    count = 40 * len(bounds) if NN is None else checks.whole(NN, "NN", 1)
    ranking = _read_improv(improv, count)
    checks.choice(cands, "cands", ("lhs", "tdopt"))
    check_method(method, len(bounds))
    rng = checks.generator(seed)
    runs, pending, schema = _read_runs(X, Z, prev, bounds, rng)
    XX = _candidates(count, bounds, cands, prev, rng)
    settings = {"model": model} | {k: v for k, v in options.items() if k not in RUN_OPTIONS}

    with runs.kept_on_failure() if len(pending) else nullcontext():
        runs.evaluate(f, pending)
        asked: dict[str, Any] = {"XX": Coded(XX, schema), "improv": ranking, "seed": rng}
        if prev is not None and (warm := _continues(prev, runs, schema, settings)):
            asked |= {name: options[name] for name in RUN_OPTIONS if name in options}
            if len(runs.Z) > (old := prev.obj.n):
                asked |= {"X_more": Coded(runs.X[old:], schema), "Z_more": runs.Z[old:]}
            fit = prev.obj.update(**asked)
        else:
            warm, fit = False, model(Coded(runs.X, schema), runs.Z, **asked, **options)
        assert fit.improv is not None
        best = optim_ptgpf(_lowest_point(fit, XX, bounds), bounds, fit, method, seed=rng)
    ranked = np.flatnonzero(fit.improv.rank)
    progress = Progress(best.par, best.value, float(fit.improv.improv.max()))
    return OptimStep(XX[ranked[np.argsort(fit.improv.rank[ranked])]], progress, fit, warm, settings)


def _read_improv(improv: object, candidates: int) -> tuple[int, int]:
    given = (1,) if improv is True else checks.numbers(improv, "improv")
    if len(given) not in (1, 2):
        raise ValueError(f"improv must be a power, or (power, how many), not {improv!r}")
    power, batch = (checks.whole(value, "improv", 1) for value in (*given, 1)[:2])
    if batch > candidates:
        raise ValueError(f"improv asks for {batch} points, but NN gives {candidates} candidates")
    return check_improv((power, batch), candidates)


def _read_runs(
    X: Any, Z: Any, prev: OptimStep | None, bounds: FloatArray, rng: np.random.Generator
) -> tuple[Runs, FloatArray, Schema]:
    """Return the finished runs, the points still to run, and the columns."""
    inputs = len(bounds)
    no_runs = Runs(np.empty((0, inputs)), np.empty(0))
    if X is None:
        if Z is not None:
            raise ValueError("Z is given without X")
        if prev is not None:
            return Runs(prev.obj.X, prev.obj.Z), prev.X, prev.obj.schema
        schema = Schema(tuple(Column(f"x{j + 1}") for j in range(inputs)), named=False)
        return no_runs, lhs(FIRST_RUNS_PER_INPUT * inputs, bounds, seed=rng), schema
    points, schema = read_inputs(X)
    refuse_categories(schema, "X")
    read_rect(bounds, points.shape[1])
    if Z is None:
        return no_runs, points, schema
    return Runs(points, read_response(Z, len(points))[0]), points[:0], schema


def _candidates(
    count: int, bounds: FloatArray, cands: str, prev: OptimStep | None, rng: np.random.Generator
) -> FloatArray:
    if prev is None:
        return lhs(count, bounds, seed=rng)
    if cands == "tdopt":
        pool = lhs(POOL_PER_CANDIDATE * count, bounds, seed=rng)
        spread = tgp_design(count, pool, prev.obj, seed=rng)
    else:
        spread = lhs(count, bounds, seed=rng)
    return np.vstack([spread, prev.progress.x.clip(*bounds.T)])


def _continues(prev: OptimStep, runs: Runs, schema: Schema, settings: dict[str, Any]) -> bool:
    old = prev.obj.n
    return (
        schema == prev.obj.schema
        and settings.keys() == prev.settings.keys()
        and all(np.array_equal(value, prev.settings[name]) for name, value in settings.items())
        and np.array_equal(runs.X[:old], prev.obj.X, equal_nan=True)
        and np.array_equal(runs.Z[:old], prev.obj.Z, equal_nan=True)
    )


def _lowest_point(fit: Fit, XX: FloatArray, bounds: FloatArray) -> FloatArray:
    """Return the run or candidate inside `bounds` with the lowest posterior mean."""
    points, means = XX, np.asarray(fit.ZZ_mean)
    if fit.Zp_mean is not None:
        points, means = np.vstack([XX, fit.X]), np.concatenate([means, fit.Zp_mean])
    inside = ((bounds[:, 0] <= points) & (points <= bounds[:, 1])).all(axis=1)
    lowest: FloatArray = points[np.nanargmin(np.where(inside, means, np.inf))]
    return lowest
