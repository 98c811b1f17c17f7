"""`plot`: the fitted surface beside its uncertainty."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from pytgp._types import FloatArray
from pytgp.plots.canvas import AxesLike, figure_of, panels, titled
from pytgp.plots.fields import gather
from pytgp.plots.loess import check_smoothing
from pytgp.plots.painter import Painter
from pytgp.plots.sensitivity import plot_sensitivity
from pytgp.plots.view import Projection, Slice, choose_view
from pytgp.results.fit_result import FitResult
from pytgp.runtime.checks import choice, flag, whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure


CURVE_POINTS = 300
CENTRES = {"mean": "mean", "med": "median", "km": "kriging mean"}
# as_: the field, the panel's title and the name of its scale
STATISTICS = {
    None: ("q", "uncertainty", "width of the 90% interval"),
    "alm": ("q", "ALM", "width of the 90% interval"),
    "s2": ("s2", "predictive variance", "variance"),
    "ks2": ("ks2", "kriging variance", "variance"),
    "alc": ("Ds2x", "ALC", "mean fall in variance"),
    "improv": ("improv", "improvement", "expected improvement"),
}


def plot(
    x: FitResult,
    *,
    pparts: bool = True,
    proj: Projection = None,
    slice: Slice = None,
    map: ArrayLike | Mapping[str, ArrayLike] | None = None,
    as_: str | None = None,
    center: str = "mean",
    layout: str = "both",
    main: str | None = None,
    xlab: str | None = None,
    ylab: str | None = None,
    zlab: str | None = None,
    pc: str = "pc",
    gridlen: int | tuple[int, int] = (40, 40),
    span: float = 0.1,
    pXX: bool = True,
    legendloc: str = "best",
    maineff: Any = True,
    rankmax: int = 20,
    ax: AxesLike = None,
) -> Figure:
    """Plot the posterior predictive surface and its uncertainty.

    One input, two inputs and slices are predicted afresh on a grid. A projection shows the
    predictions at X and XX, smoothed by loess when it has two axes.

    Parameters
    ----------
    x : Fit
        The fitted model.
    pparts, pXX : bool
        Whether to draw the MAP tree's partition, and the positions of XX.
    proj : column or pair of columns, optional
        The inputs to project on, by name or counted from 1. By default the first two.
    slice : dict, optional
        Holds all but one or two inputs fixed: ``{column: value}``, or R's
        ``{"x": columns, "z": values}``. It overrides `proj`.
    map : array_like of shape (points, 2) or dict with "x" and "y", optional
        An outline to draw over images. NaN lifts the pen.
    as_ : {"alm", "s2", "ks2", "alc", "improv"}, optional
        The second panel; by default the width of the 90% interval, as for "alm". Except on a
        slice, "alc" needs a fit with ``Ds2x=True`` and "improv" one with ``improv=True``.
    center : {"mean", "med", "km"}
        The first panel.
    layout : {"both", "surf", "as", "sens"}
        Both panels, the first, the second, or the sensitivity analysis in ``fit.sens``.
    main, xlab, ylab, zlab : str, optional
        Text to put before the titles, and labels in place of the columns' names.
    pc : {"pc", "c"}
        Over two inputs, a perspective and an image, or two images. Categorical axes, and
        an `ax` that is not 3-d, always get an image.
    gridlen : int or (int, int)
        Grid points along each of two inputs.
    span : float
        As in `interp_loess`.
    legendloc, maineff
        Passed to ``fit.sens.plot`` when ``layout="sens"``. The legend's place may have
        matplotlib's name or R's.
    rankmax : int
        With ``as_="improv"``, the last rank to write on the plot.
    ax : matplotlib axes, optional
        One for each panel.

    Returns
    -------
    matplotlib.figure.Figure
    """
    layout = choice(layout, "layout", ("both", "surf", "as", "sens"))
    if layout == "sens":
        if x.sens is None:
            raise ValueError('layout="sens" needs a fit from sens(), or one made with sens_p')
        return plot_sensitivity(x.sens, maineff, ax, main, ylab or x.response, legendloc)

    center = choice(center, "center", tuple(CENTRES))
    if as_ is not None:
        choice(as_, "as_", tuple(name for name in STATISTICS if name))
    statistic, statistic_title, scale = STATISTICS[as_]
    pc, rankmax = choice(pc, "pc", ("pc", "c")), whole(rankmax, "rankmax")
    counts, span = check_smoothing(gridlen, span)
    view = choose_view(x, proj, slice)
    one_input = len(view.shown) == 1
    counts = [CURVE_POINTS] if one_input else counts
    steps = [view.steps(column, count) for column, count in zip(view.shown, counts, strict=True)]
    painter = Painter(x, view, steps, span, flag(pparts, "pparts"), flag(pXX, "pXX"), _outline(map))

    names = {"both": [center, statistic], "surf": [center], "as": [statistic]}[layout]
    fields = gather(
        x, view, [*names, "q1", "q2"] if one_input and center in names else names, steps
    )
    can_tilt = not one_input and not any(view.is_category(column) for column in view.shown)
    axes = panels(ax, len(names), perspective=can_tilt and pc == "pc" and center in names)
    response = (ylab if one_input else zlab) or x.response

    for panel, name in zip(axes, names, strict=True):
        title, label = (CENTRES[name], response) if name == center else (statistic_title, scale)
        if one_input:
            if name == center:
                painter.band(panel, fields["q1"], fields["q2"])
            painter.curve(panel, fields[name], title)
            panel.set_ylabel(label)
        elif panel.name == "3d":
            painter.perspective(panel, fields[name], label)
        else:
            painter.image(panel, fields[name], label, "viridis" if name == center else "magma")
        if name == "improv" and panel.name != "3d":
            painter.ranks(panel, rankmax)
        if one_input and name == center:
            title += " and 90% interval"
        view.label_axes(panel, (xlab, ylab))
        panel.set_title(titled(main, f"{x.response} {title}") + view.caption())
    return figure_of(axes[0])


def _outline(given: ArrayLike | Mapping[str, ArrayLike] | None) -> FloatArray | None:
    if given is None:
        return None
    problem = "map must be a (points, 2) array, or a dict of vectors x and y of one length"
    try:
        table = np.transpose([given["x"], given["y"]]) if isinstance(given, Mapping) else given
        outline = np.asarray(table, dtype=np.float64)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(problem) from error
    if outline.ndim != 2 or outline.shape[1] != 2:
        raise ValueError(problem)
    return outline
