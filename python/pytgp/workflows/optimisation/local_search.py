"""Minimise the mean surface of a fit's MAP sample."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pytgp._types import FloatArray, Seed
from pytgp.inputs import Schema
from pytgp.models import Fit
from pytgp.runtime import checks
from pytgp.runtime.blas import one_blas_thread
from pytgp.settings.input_distribution import read_per_input, read_rect, stretch
from pytgp.workflows.design import require_fit

METHODS = ("L-BFGS-B", "Nelder-Mead", "BFGS", "CG", "SANN", "optimize")


@dataclass(frozen=True, eq=False)
class LocalMinimum:
    """The result of `optim_ptgpf`, with the fields of R's `optim`.

    Attributes
    ----------
    par : ndarray, shape (d,)
        The best point found.
    value : float
        The surface there.
    counts : int
        The number of evaluations of the surface.
    convergence : int
        0 if SciPy reported success, else 1. A cut of the tree often stops a gradient method.
    message : str
        SciPy's account.
    """

    par: FloatArray
    value: float
    counts: int
    convergence: int
    message: str


def check_method(method: str, inputs: int) -> str:
    """Return the name of a search that suits this many inputs."""
    if checks.choice(method, "method", METHODS) == "optimize" and inputs != 1:
        raise ValueError(f"method='optimize' needs one input, but there are {inputs}")
    return method


def refuse_categories(schema: Schema, name: str, advice: str = "") -> None:
    """Raise unless every input is continuous."""
    for column in schema.columns:
        if column.kind == "category":
            raise ValueError(f"{name}: cannot search over the category {column.name!r}{advice}")


def optim_ptgpf(
    start: ArrayLike, rect: ArrayLike, tgp_obj: Fit, method: str = "L-BFGS-B", *, seed: Seed = None
) -> LocalMinimum:
    """Search the MAP kriging surface for a minimum inside `rect`, never ending above the start.

    Parameters
    ----------
    start : array_like, shape (d,)
        A point inside `rect`.
    rect : array_like, shape (d, 2)
        A (low, high) row for each input.
    tgp_obj : Fit
        Gives the surface.
    method : {"L-BFGS-B", "Nelder-Mead", "BFGS", "CG", "SANN", "optimize"}
        "SANN" is SciPy's dual annealing, and "optimize" its bounded search for one input.
    seed : int or numpy.random.Generator, optional
        Used by "SANN".

    Returns
    -------
    LocalMinimum
    """
    fit = require_fit(tgp_obj, "tgp_obj")
    refuse_categories(fit.schema, "tgp_obj")
    bounds, point = read_rect(rect, fit.d), read_per_input(start, "start", fit.d)
    method = check_method(method, fit.d)
    if (is_outside := (point < bounds[:, 0]) | (point > bounds[:, 1])).any():
        j = is_outside.argmax()
        raise ValueError(f"start is outside rect for input {j + 1}: {point[j]:g}")
    return descend(point, bounds, fit, method, checks.generator(seed))


def descend(
    point: FloatArray, bounds: FloatArray, fit: Fit, method: str, rng: np.random.Generator
) -> LocalMinimum:
    """Do `optim_ptgpf` on checked and coded arguments. An input with equal bounds stays put."""
    low, high = bounds.T
    best_sample = fit.posterior.most_probable()

    def surface(x: FloatArray) -> float:
        return float(best_sample.means(x[None], 1)[0, 0])

    # SciPy's tolerances are absolute, so it sees a unit cube and a response of range one.
    at_start = surface(point)
    spread = float(np.ptp(fit.posterior.data.Z_used)) or 1.0
    with one_blas_thread():
        found, result = _search(
            lambda unit: (surface(stretch(unit, bounds)) - at_start) / spread,
            (point - low) / np.where(high > low, high - low, 1),
            method,
            rng,
        )
    best = min(point, stretch(found, bounds), key=surface)
    message = " ".join(np.atleast_1d(result.message))
    return LocalMinimum(best, surface(best), int(result.nfev), int(not result.success), message)


def _search(
    objective: Callable[[Any], float], start: FloatArray, method: Any, rng: np.random.Generator
) -> tuple[FloatArray, Any]:
    """Return a minimum on the unit cube, and SciPy's report."""
    from scipy import optimize

    cube = [(0.0, 1.0)] * len(start)
    result: Any
    if method == "optimize":
        result = optimize.minimize_scalar(objective, bounds=cube[0], method="bounded")
    elif method == "SANN":
        result = optimize.dual_annealing(objective, cube, x0=start, maxiter=200, rng=rng)
    elif method == "L-BFGS-B":
        # The surface is a sum of large terms that cancel, so the default step is too small.
        result = optimize.minimize(
            objective, start, method="L-BFGS-B", bounds=cube, options={"eps": 1e-6}
        )
    else:
        # These search angles, whose squared sines cannot leave the cube or stick to its faces.
        def of_angles(angles: Any) -> float:
            return objective(np.sin(angles) ** 2)

        first = np.arcsin(np.sqrt(start.clip(1e-3, 1 - 1e-3)))
        slope: Any = None if method == "Nelder-Mead" else "3-point"
        result = optimize.minimize(of_angles, first, method=method, jac=slope)
        return np.sin(result.x) ** 2, result
    return np.atleast_1d(result.x), result
