"""Plots of how the chains moved: traces, and visits to the rungs of a tempered fit."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from pytgp._types import IntArray
from pytgp.plots.canvas import AxesLike, figure_of, literal, panels, titled
from pytgp.results.convergence import split_rhat
from pytgp.results.fit_result import FitResult
from pytgp.runtime.checks import flag
from pytgp.runtime.memory import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Bars(NamedTuple):
    """A table of counts: process ``i`` took ``values[j]`` on ``counts[i, j]`` occasions."""

    values: IntArray
    counts: IntArray


def plot_trace(fit: FitResult, *, ax: AxesLike = None) -> Figure:
    """Plot each chain's log posterior, number of leaves and one prediction against the round.

    Chains that mix overlap and show no drift. The prediction is the monitored one on which
    they agree least; a fit that predicted nowhere has none. A tempered fit adds its inverse
    temperature. No ``trace=True`` is needed.

    Parameters
    ----------
    fit : Fit
        The fitted model.
    ax : sequence of matplotlib axes, optional
        One for each panel.

    Returns
    -------
    matplotlib.figure.Figure
    """
    from matplotlib.ticker import MaxNLocator

    shape = fit.n_leaves.shape
    series = {"log posterior": fit.log_posterior, "leaves": fit.n_leaves.astype(np.float64)}
    if means := [point.reshape(shape) for point in fit.monitored.T]:
        series[f"mean {fit.response} at one point"] = max(means, key=split_rhat)
    if len(fit.itemps.k) > 1:
        series["inverse temperature"] = fit.itemps.k[fit.samples["rung"]].reshape(shape)
    burn, _, every = fit.BTE
    rounds = burn + every * np.arange(1, shape[1] + 1)
    axes = panels(ax, len(series), size=(9, 2.1), columns=1)
    for panel, (name, chains) in zip(axes, series.items(), strict=True):
        for number, chain in enumerate(chains, start=1):
            panel.plot(rounds, chain, lw=0.7, alpha=0.8, label=f"chain {number}")
        panel.set(xlabel="round", ylabel=literal(name, panel))
    axes[1].yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    if 1 < fit.R <= 10:  # beyond ten the colours repeat
        axes[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=5, frameon=False)
    return figure_of(axes[0])


def itemps_barplot(
    obj: FitResult,
    main: str | None = None,
    xlab: str = "itemps",
    ylab: str = "counts",
    plot_it: bool = True,
    *,
    ax: Axes | None = None,
) -> IntArray:
    """Count the kept samples at each inverse temperature, and draw the counts as bars.

    Even bars mean that the pseudo-prior has adapted well.

    Parameters
    ----------
    obj : Fit
        The fitted model. Unlike in R, it need not have ``trace=True``.
    main, xlab, ylab : str
        Text to put before the title, and the labels of the axes.
    plot_it : bool
        False only counts.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure, which becomes pyplot's current one.

    Returns
    -------
    ndarray
        As in R, the counts: one for each of ``obj.itemps.k``.
    """
    k = obj.itemps.k
    counts = obj.ess_each["count"]
    if flag(plot_it, "plot_it"):
        (ax,) = panels(ax, 1)
        ax.bar(range(len(k)), counts)
        ticked = range(0, len(k), -(-len(k) // 8))
        ax.set_xticks(ticked, [f"{k[rung]:.3g}" for rung in ticked])
        ax.set(xlabel=xlab, ylabel=ylab, title=titled(main, "samples at each inverse temperature"))
    return counts


def hist2bar(x: ArrayLike) -> Bars:
    """Tabulate whole numbers, such as tree heights, for bars side by side.

    Parameters
    ----------
    x : array_like of shape (samples,) or (samples, processes)
        A column for each process, so pass ``fit.n_leaves.T`` to compare chains.

    Returns
    -------
    Bars
        A named tuple: `values`, every whole number from the least to the greatest, and
        `counts`, with a row for each process.
    """
    try:
        table = np.asarray(x, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError("x must be a vector or matrix of whole numbers") from error
    if table.ndim not in (1, 2) or table.size == 0:
        raise ValueError(f"x must be a vector or matrix with entries, not of shape {table.shape}")
    table = table.reshape(len(table), -1)
    if len(bad := np.argwhere((table != np.rint(table)) | (np.abs(table) > 2**53))):
        row, column = bad[0]
        raise ValueError(
            f"x must hold whole numbers, but x[{row}, {column}] is {table[row, column]}"
        )
    low, high = int(table.min()), int(table.max())
    bars = high - low + 1
    require(16 * bars * (table.shape[1] + 1), f"x: a table of {bars:,} values", "bin them first")
    counts = [np.bincount(process.astype(np.int64) - low, minlength=bars) for process in table.T]
    return Bars(np.arange(low, high + 1, dtype=np.int64), np.array(counts, dtype=np.int64))
