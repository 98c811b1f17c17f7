"""Which inputs matter: posterior Sobol' indices and main effects (Gramacy and Taddy 2010)."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytgp import checks, memory, sobol
from pytgp._types import FloatArray, Seed
from pytgp.inputs import Coded, Schema, read_inputs, read_response
from pytgp.lapack import one_blas_thread
from pytgp.runtime import thread_count
from pytgp.sensitivity_parameters import SensitivityParameters, check_parameters, read_parameters
from pytgp.surface_error import additive_terms, draw_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pytgp.fit import Fit

SCRAMBLES = 8  # independent designs, so that integration error shows in the posterior spread
CELLS_AT_ONCE = 2**21  # samples times points held in memory
WEEK = 7 * 86400  # seconds; a longer grid is labelled without the time of day


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The result of a sensitivity analysis. Every field is an array.

    Attributes
    ----------
    S, T : ndarray, shape (samples, d)
        Equally weighted posterior samples of the first-order and total Sobol' indices.
    Xgrid : ndarray, shape (ngrid, d)
        A grid for each input. A category is the index of its level, and a date is in seconds.
    ZZ_mean, ZZ_q1, ZZ_q2 : ndarray, shape (ngrid, d)
        Mean, 5% and 95% quantiles of each main effect, E[Z | input], in the units of Z.
    sens_p : ndarray
        The settings as one vector, which the model functions accept. `par` names its parts.
    names : ndarray of str, shape (d,)
        The names of the inputs.
    labels : ndarray of str, shape (ngrid, d)
        `Xgrid` as text for categories and dates; otherwise empty.
    """

    S: FloatArray
    T: FloatArray
    Xgrid: FloatArray
    ZZ_mean: FloatArray
    ZZ_q1: FloatArray
    ZZ_q2: FloatArray
    sens_p: FloatArray
    names: NDArray[np.str_]
    labels: NDArray[np.str_]

    @property
    def par(self) -> SensitivityParameters:
        """The settings: nn_lhs, rect, shape, mode, ngrid and span."""
        return SensitivityParameters.from_vector(self.sens_p, len(self.names))

    def __repr__(self) -> str:
        width = max(5, *map(len, self.names))
        rows = zip(self.names, self.S.mean(axis=0), self.T.mean(axis=0), strict=True)
        lines = [f"{name:<{width}}  {first:.3f}  {total:.3f}" for name, first, total in rows]
        return "\n".join([f"{'input':<{width}}      S      T", *lines])

    def plot(
        self,
        *,
        maineff: bool | ArrayLike = True,
        ax: Any = None,
        main: str | None = None,
        ylab: str = "response",
        legendloc: str = "best",
    ) -> Figure:
        """Draw the main effects and box plots of the indices, and return the figure.

        Parameters
        ----------
        maineff : bool, or list or matrix of columns
            True draws all main effects in one panel beside the indices, and False only the
            indices. Columns (names, or numbers from 1) get a panel each, with a 90% band.
        ax : Axes or sequence of Axes, optional
            One for each panel.
        main, ylab, legendloc : str
            The title, the label of the response and the place of the legend.
        """
        from pytgp.sensitivity_plot import plot_sensitivity

        return plot_sensitivity(self, maineff, ax, main, ylab, legendloc)


def sens(
    X: Any,
    Z: Any,
    nn_lhs: int,
    model: Callable[..., Fit] | str | None = "btgp",
    *,
    ngrid: int = 100,
    span: float = 0.3,
    BTE: Sequence[int] = (3000, 8000, 10),
    rect: ArrayLike | None = None,
    shape: ArrayLike | None = None,
    mode: ArrayLike | None = None,
    seed: Seed = None,
    **options: Any,
) -> Any:
    """Fit a model and analyse its sensitivity to each input.

    Parameters
    ----------
    X, Z, BTE, seed, **options
        Passed to `model`.
    nn_lhs, ngrid, span, rect, shape, mode
        See `sensitivity`.
    model : function, str or None
        One of the seven model functions, or its name. None fits nothing.

    Returns
    -------
    Fit or ndarray
        The fit, with the analysis in `fit.sens`. With `model=None`, the vector `sens_p`.
    """
    from pytgp.models import MODELS  # the models import this module

    if model is not None and not callable(model):
        model = MODELS[checks.choice(model, "model", tuple(MODELS))]
    coded, schema = read_inputs(X)
    response, _ = read_response(Z, len(coded))
    complete = coded[~np.isnan(coded).any(axis=1) & ~np.isnan(response)]
    sens_p = read_parameters(complete, schema, nn_lhs, ngrid, span, rect, shape, mode).to_vector()
    if model is None:
        return sens_p
    return model(Coded(coded, schema), Z, BTE=BTE, sens_p=sens_p, seed=seed, **options)


def from_parameters(
    fit: Fit, sens_p: ArrayLike, rng: np.random.Generator, threads: int | None
) -> Sensitivity:
    """Run the analysis that the vector `sens_p` describes."""
    par = check_parameters(sens_p, fit.training)
    memory.require(
        16 * len(fit.weights) * par.ngrid * fit.d, "the table of main effects", "lower ngrid"
    )
    grid = par.grid(fit.schema)
    with one_blas_thread():
        batches = list(_estimates(fit, par, grid, rng, thread_count(threads)))
    first_order, total, effects = map(np.concatenate, zip(*batches, strict=True))
    lower, upper = np.quantile(effects, [0.05, 0.95], axis=0)
    return Sensitivity(
        S=first_order,
        T=total,
        Xgrid=grid,
        ZZ_mean=effects.mean(axis=0),
        ZZ_q1=lower,
        ZZ_q2=upper,
        sens_p=par.to_vector(),
        names=np.array(fit.schema.names, dtype=str),
        labels=np.column_stack([_labels(fit.schema, j, x) for j, x in enumerate(grid.T)]),
    )


def _labels(schema: Schema, j: int, grid: FloatArray) -> NDArray[np.str_]:
    kind, shown = schema.columns[j].kind, schema.display(j, grid)
    if kind == "datetime":
        shown = shown.astype("datetime64[D]" if np.ptp(grid) > WEEK else "datetime64[s]")
    return np.array([str(x) if kind in ("category", "datetime") else "" for x in shown])


def _estimates(
    fit: Fit, par: SensitivityParameters, grid: FloatArray, rng: np.random.Generator, threads: int
) -> Iterator[tuple[FloatArray, FloatArray, FloatArray]]:
    """Yield S, T and the main effects of one batch of samples after another."""
    count = len(fit.weights)
    chosen = np.arange(count) if np.ptp(fit.weights) == 0 else fit.posterior.resample(count, rng)
    discrete = par.discrete(fit.schema)
    for share in np.array_split(chosen, min(SCRAMBLES, count)):
        pair = par.quantiles(sobol.paired_uniforms(par.nn_lhs, fit.d, rng), fit.schema)
        points = sobol.crossed_design(pair)
        terms = additive_terms(points, discrete)
        errors = draw_error(fit.posterior.take(share), points, terms, rng, threads)
        step = max(1, CELLS_AT_ONCE // len(points))
        for start in range(0, len(share), step):
            values = fit.posterior.take(share[start : start + step]).means(points, threads)
            values += errors[start : start + step] @ terms.T
            independent = np.ascontiguousarray(values[:, : 2 * par.nn_lhs])
            effects = [
                sobol.level_means(independent, x, grid[:, j])
                if discrete[j]
                else sobol.window_means(independent, x, grid[:, j], par.span)
                for j, x in enumerate(pair.reshape(-1, fit.d).T)
            ]
            values /= fit.training.z_scale or 1.0  # so that no square overflows
            yield *sobol.indices(values.reshape(len(values), -1, par.nn_lhs)), np.dstack(effects)
