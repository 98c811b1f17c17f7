"""The two-input exponential function: a peak and a trough in one quadrant, flat elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pytgp._types import FloatArray, Seed
from pytgp.datasets.scaling import read_numbers
from pytgp.runtime.checks import generator, number, whole
from pytgp.workflows.design import dopt_gp, lhs

# The quadrant with the peak, then the others counter-clockwise.
_QUADRANTS = np.array(
    [[[-2.0, 2], [-2, 2]], [[2, 6], [-2, 2]], [[2, 6], [2, 6]], [[-2, 2], [2, 6]]]
)


@dataclass(frozen=True, eq=False)
class Exp2dResponse:
    """Noisy responses `Z` and their means `Ztrue`."""

    Z: FloatArray
    Ztrue: FloatArray


@dataclass(frozen=True, eq=False)
class Exp2dGrid(Exp2dResponse):
    """Inputs `X1` and `X2`, with `Z` and `Ztrue` there."""

    X1: FloatArray
    X2: FloatArray


@dataclass(frozen=True, eq=False)
class Exp2dSample(Exp2dResponse):
    """Training inputs `X` with `Z` and `Ztrue`; prediction points `XX` with `ZZ` and `ZZtrue`."""

    X: FloatArray
    XX: FloatArray
    ZZ: FloatArray
    ZZtrue: FloatArray


def exp2d_Z(X: ArrayLike, sd: float = 0.001, *, seed: Seed = None) -> Exp2dResponse:
    """Evaluate ``x1 exp(-x1^2 - x2^2)``, with and without normal noise.

    Parameters
    ----------
    X : array_like of shape (n, 2)
        The inputs.
    sd : float
        Standard deviation of the noise.
    seed : int or numpy.random.Generator, optional
        Makes the noise repeatable.

    Returns
    -------
    Exp2dResponse
        With attributes `Z` and `Ztrue`.
    """
    points = read_numbers(X, "X")
    if points.shape[1] != 2:
        raise ValueError(f"X must have 2 columns, not {points.shape[1]}")
    if number(sd, "sd") < 0:
        raise ValueError(f"sd must not be negative, got {sd}")
    return _respond(points, generator(seed), sd)


def exp2d(*, seed: Seed = 0) -> Exp2dGrid:
    """Make the synthetic exponential data on a 21 by 21 grid over [-2, 6] x [-2, 6].

    The grid is that of R's ``data(exp2d)``; the order of the rows and the noise are not.

    Parameters
    ----------
    seed : int or numpy.random.Generator, optional
        For the noise, which has standard deviation 0.001.

    Returns
    -------
    Exp2dGrid
        With attributes `X1`, `X2`, `Z` and `Ztrue`, each of length 441.
    """
    grid = _grid()
    response = _respond(grid, generator(seed))
    return Exp2dGrid(response.Z, response.Ztrue, grid[:, 0], grid[:, 1])


def exp2d_rand(
    n1: int = 50,
    n2: int = 30,
    lh: int | Sequence[int] | None = None,
    dopt: int = 1,
    *,
    seed: Seed = None,
) -> Exp2dSample:
    """Draw synthetic training data and prediction points for the exponential function.

    Parameters
    ----------
    n1, n2 : int
        Training rows in the quadrant with the peak, and in the other three together.
    lh : int or four ints, optional
        By default the rows come from the grid of `exp2d`, and the rest of the grid is `XX`.
        With `lh`, each quadrant gets Latin hypercubes instead, and `lh` is the size of `XX`:
        in all, or for each quadrant, counter-clockwise from the one with the peak.
    dopt : int
        With `lh`, draw this many times too many points and keep a D-optimal subset.
    seed : int or numpy.random.Generator, optional
        Makes the draw repeatable.

    Returns
    -------
    Exp2dSample
        With attributes `X`, `Z`, `Ztrue`, `XX`, `ZZ` and `ZZtrue`.
    """
    n1, n2, dopt = whole(n1, "n1"), whole(n2, "n2"), whole(dopt, "dopt", least=1)
    rng = generator(seed)
    if lh is not None:
        X = _fill_quadrants([n1, *_shares(n2, 3)], dopt, np.empty((0, 2)), rng)
        XX = _fill_quadrants(_prediction_counts(lh), dopt, X, rng)
    elif dopt > 1:
        raise ValueError("dopt chooses among Latin hypercube points, so it needs lh")
    else:
        X, XX = _split_grid(n1, n2, rng)
    seen, unseen = _respond(X, rng), _respond(XX, rng)
    return Exp2dSample(seen.Z, seen.Ztrue, X, XX, unseen.Z, unseen.Ztrue)


def _respond(X: FloatArray, rng: np.random.Generator, sd: float = 0.001) -> Exp2dResponse:
    mean = X[:, 0] * np.exp(-(X**2).sum(axis=1))
    return Exp2dResponse(rng.normal(mean, sd), mean)


def _grid() -> FloatArray:
    axis = np.arange(-20, 61, 4) / 10
    return np.column_stack([np.tile(axis, axis.size), np.repeat(axis, axis.size)])


def _split_grid(n1: int, n2: int, rng: np.random.Generator) -> tuple[FloatArray, FloatArray]:
    grid = _grid()
    near_peak = (grid <= 2).all(axis=1)
    chosen = []
    for name, count, region in (("n1", n1, near_peak), ("n2", n2, ~near_peak)):
        if count > region.sum():
            raise ValueError(
                f"{name} is {count}, but that part of the grid has {region.sum()} points; "
                "pass lh to leave the grid"
            )
        chosen.append(rng.choice(np.flatnonzero(region), count, replace=False))
    rows = np.concatenate(chosen)
    return grid[rows], np.delete(grid, rows, axis=0)


def _shares(total: int, parts: int) -> list[int]:
    return [(total + part) // parts for part in reversed(range(parts))]


def _prediction_counts(lh: int | Sequence[int]) -> list[int]:
    counts = [whole(count, "lh") for count in np.ravel(np.array(lh, dtype=object))]
    if len(counts) not in (1, 4):
        raise ValueError(f"lh must be one count, or four (one a quadrant), not {len(counts)}")
    return counts if len(counts) == 4 else _shares(counts[0], 4)


def _fill_quadrants(
    counts: list[int], dopt: int, existing: FloatArray, rng: np.random.Generator
) -> FloatArray:

    design = existing
    for count, box in zip(counts, _QUADRANTS, strict=True):
        if count == 0:
            continue
        points = lhs(count * dopt, box, seed=rng)
        if dopt > 1:
            points = dopt_gp(count, design if len(design) else None, Xcand=points, seed=rng).XX
        design = np.vstack([design, points])
    return design[len(existing) :]
