"""What `plot` and `mapT` draw, read back from the artists."""

from datetime import date

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import same_color
from numpy.testing import assert_allclose, assert_array_equal

import pytgp
from artists import cuts_of, drawn, image_of, labels_overlap

SHORT = {"BTE": (300, 400, 5), "seed": 1, "verb": 0}


@pytest.fixture(scope="module")
def line():
    x = np.linspace(10, 20, 50)
    z = np.sin(x) + 6 * (x > 15) + np.random.default_rng(0).normal(0, 0.2, 50)
    return pytgp.btgp(x, z, np.linspace(20, 10, 9), Ds2x=True, improv=True, zcov=True, **SHORT)


@pytest.fixture(scope="module")
def cube():
    """Steps at x1 = 1 and, beyond it, at x2 = 15; x3 has three values."""
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.uniform(0, 2, 150), rng.uniform(10, 20, 150), np.arange(150) % 3])
    Z = (X[:, 0] > 1) * (5 + 3 * (X[:, 1] > 15)) + rng.normal(0, 0.1, 150)
    return pytgp.btlm(X, Z, X[:30], Ds2x=True, improv=True, **{**SHORT, "BTE": (2000, 2100, 5)})


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    days = np.datetime64("2024-01-01") + np.arange(90).astype("m8[D]")
    X = pd.DataFrame({"day": days, "dose": rng.uniform(size=90), "site": ["a", "b", "c"] * 30})
    Z = pd.Series(5 * (X.site == "b") + rng.normal(0, 0.1, 90), name="crop")
    return pytgp.bcart(X, Z, **SHORT)


@pytest.mark.parametrize(("center", "label"), [("mean", "mean"), ("med", "median")])
def test_one_input_shows_centre_band_data_and_cuts(line, center, label):
    left, right = line.plot(center=center).axes
    x, y = drawn(left, label)[0].get_data()
    expected = line.predict(x)
    assert (x[0], x[-1]) == (10, 20)
    assert_allclose(y, getattr(expected, f"ZZ_{center}"))
    band = drawn(left, "90% interval")[0].get_paths()[0].vertices
    assert_allclose(np.unique(band[:, 1]), np.unique([expected.ZZ_q1, expected.ZZ_q2]))
    assert_array_equal(drawn(left, "data")[0].get_offsets(), np.c_[line.X, line.Z])
    assert_array_equal(drawn(left, "XX")[0].get_xdata(), line.XX[:, 0])
    assert line.parts.shape[0] > 1
    assert_allclose(cuts_of(left)[:, 0, 0], line.parts[1:, 0, 0])
    assert_allclose(right.lines[0].get_ydata(), expected.ZZ_q)


@pytest.mark.parametrize(("as_", "field"), [("alm", "ZZ_q"), ("s2", "ZZ_s2"), ("ks2", "ZZ_ks2")])
def test_uncertainty_panels(line, as_, field):
    (ax,) = line.plot(layout="as", as_=as_).axes
    x, y = ax.lines[0].get_data()
    assert_allclose(y, getattr(line.predict(x), field))


def test_criteria_are_computed_along_the_curve_and_agree_with_the_fit(line):
    (ax,) = line.plot(layout="as", as_="alc").axes
    x, alc = ax.lines[0].get_data()
    assert len(x) == 300
    assert_allclose(alc[[-1, 0]], line.Ds2x[[0, -1]], rtol=1e-6)  # the ends are rows of XX
    (ax,) = line.plot(layout="as", as_="improv", rankmax=3).axes
    assert_allclose(ax.lines[0].get_ydata(), line.predict(x, improv=True).improv.improv, atol=1e-12)
    written = {int(text.get_text()): text.get_position()[0] for text in ax.texts}
    assert written == {r: line.XX[line.improv.rank == r, 0].item() for r in (1, 2, 3)}


def test_switches_labels_and_own_axes(line):
    figure, axes = plt.subplots(1, 2)
    options = {"main": "Run 1:", "xlab": "t", "ylab": "g", "pparts": False, "pXX": False}
    assert pytgp.plot(line, ax=axes, **options) is figure
    assert (axes[0].get_xlabel(), axes[0].get_ylabel()) == ("t", "g")
    assert axes[1].get_title() == "Run 1: z uncertainty"
    assert not drawn(axes[0], "partition") + drawn(axes[0], "XX")
    assert plt.get_fignums() == [figure.number]


@pytest.mark.parametrize("held", [{3: 1}, {"x3": 1}, {"x": [3], "z": [1]}, {"x": 3, "z": 1}])
def test_slice_is_predicted_on_its_grid(cube, held):
    left, right, *bars = cube.plot(slice=held, proj=2, pc="c", gridlen=(5, 7)).axes
    centres, mean = image_of(left)
    expected = cube.predict(np.c_[centres, np.ones(35)])
    assert_allclose(mean, expected.ZZ_mean, atol=1e-9)
    assert_allclose(image_of(right)[1], expected.ZZ_q)
    assert_array_equal(drawn(left, "data")[0].get_offsets(), cube.X[cube.X[:, 2] == 1, :2])
    assert [bar.get_ylabel() for bar in bars] == ["z", "width of the 90% interval"]
    assert left.get_title() == "z mean\nx3 = 1"


def test_slice_computes_criteria_on_its_grid(cube):
    options = {"slice": {3: 0.5}, "layout": "as", "gridlen": 4}
    centres, alc = image_of(cube.plot(as_="alc", **options).axes[0])
    expected = cube.predict(np.c_[centres, np.full(16, 0.5)], Ds2x=True, improv=True)
    assert_allclose(alc, expected.Ds2x)
    improvement = image_of(cube.plot(as_="improv", **options).axes[0])[1]
    assert_allclose(improvement, expected.improv.improv, atol=1e-12)


def test_a_span_smooths_the_fits_predictions(cube):
    ax = cube.plot(proj=(2, 1), pc="c", layout="surf", gridlen=6, span=0.4).axes[0]
    points, mean = np.r_[cube.X, cube.XX], np.r_[cube.Zp_mean, cube.ZZ_mean]
    expected = pytgp.interp_loess(points[:, 1], points[:, 0], mean, 6, 0.4).z.ravel()
    assert_allclose(image_of(ax)[1], np.clip(expected, mean.min(), mean.max()))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x2", "x1")


def test_projection_without_stored_predictions_skips_missing_rows():
    X = np.random.default_rng(0).uniform(size=(20, 2))
    Z = X.sum(axis=1)
    X[3, 1] = np.nan
    with pytest.warns(UserWarning, match="missing"):
        fit = pytgp.blm(X, Z, pred_n=False, **SHORT)
    dots = drawn(fit.plot(proj=1).axes[0], "mean")[0]
    complete = np.delete(X, 3, axis=0)
    complete = complete[np.argsort(complete[:, 0])]
    assert dots.get_linestyle() == "None"
    assert_allclose(dots.get_xydata().T, [complete[:, 0], fit.predict(complete).ZZ_mean])


def test_perspective_beside_an_image_with_a_map(cube):
    outline = {"x": [0, 1, np.nan, 50], "y": [10, 12, np.nan, 99]}
    figure = cube.plot(map=outline, zlab="lift", gridlen=8)
    figure.canvas.draw()
    surface, image, _ = figure.axes
    assert surface.get_zlabel() == "lift"
    assert len(surface.collections[0].get_paths()) == 7 * 7
    assert_array_equal(drawn(image, "map")[0].get_data(), list(outline.values()))
    assert image.get_xlim()[1] < 3


@pytest.mark.parametrize(("column", "value"), [(2, 1.0), (0, 0.5), (0, 1.5), (1, 17.0)])
def test_map_tree_cuts_are_the_borders_between_leaves(cube, column, value):
    shown = [j for j in range(3) if j != column]
    cuts = cuts_of(pytgp.mapT(cube, slice={column + 1: value})).reshape(-1, 2, 2)
    boxes = cube.parts
    boxes = boxes[(boxes[:, column, 0] < value) & (value <= boxes[:, column, 1])][:, shown]
    # Each inner border belongs to two boxes, each outer one to a single box.
    borders = np.ptp(boxes, axis=2).sum() - np.ptp(cube.X[:, shown], axis=0).sum()
    assert np.ptp(cuts, axis=1).sum() == pytest.approx(borders, abs=1e-9)
    leaf_of = cube.kept(cube.map_index).leaf_of
    for start, end in cuts:
        sides = (start + end) / 2 + np.outer([-1e-6, 1e-6], start == end)
        assert len(set(leaf_of(np.insert(sides, column, value, axis=1)))) == 2


def test_projected_partition_holds_the_cuts_of_every_branch(cube):
    cuts = cuts_of(pytgp.mapT(cube, proj="x2"))[:, 0, 0]
    assert_allclose(cuts, np.unique(cube.parts[:, 1])[1:-1])
    assert np.abs(cuts - 15).min() < 0.5


def test_map_tree_adds_only_cuts_to_the_current_axes(cube):
    _, ax = plt.subplots()
    assert pytgp.mapT(cube, add=True, lwd=5) is ax
    assert [(c.get_label(), c.get_linewidth()[0]) for c in ax.collections] == [("partition", 5)]


@pytest.mark.parametrize(("col", "expected"), [("green", "green"), (1, "black"), (10, "C3")])
def test_map_tree_takes_a_colour_or_rs_number_for_one(cube, col, expected):
    (lines,) = drawn(pytgp.mapT(cube, col=col), "partition")
    assert same_color(lines.get_color()[0], expected)


@pytest.mark.parametrize("col", [0, 1.5, "reddish", None])
def test_map_tree_names_a_bad_colour(cube, col):
    with pytest.raises(ValueError, match="col must"):
        pytgp.mapT(cube, col=col)


def test_limits_set_the_grid_and_the_first_panels_response(line, cube, table):
    left, right = line.plot(xlim=(12, 25), ylim=(-9, 9)).axes
    assert_array_equal(drawn(left, "mean")[0].get_xdata()[[0, -1]], (12, 25))
    assert (left.get_xlim(), right.get_xlim(), left.get_ylim()) == ((12, 25), (12, 25), (-9, 9))
    assert right.get_ylim()[0] > -9
    limits = {"xlim": (1.5, 0.5), "ylim": np.array([12, 14]), "zlim": (-1, 20)}
    surface, image, _ = cube.plot(slice={3: 1}, gridlen=4, **limits).axes
    assert_allclose(image_of(image)[0][[0, -1]], [[0.5, 12], [1.5, 14]])
    assert (image.get_xlim(), image.get_ylim()) == ((1.5, 0.5), (12, 14))
    assert surface.get_zlim() == (-1, 20)
    (ax,) = table.plot(proj="day", layout="surf", xlim=("2024-02-01", date(2024, 3, 1))).axes
    assert [mdates.num2date(end).month for end in ax.get_xlim()] == [2, 3]


def test_theta_and_phi_are_rs_angles(cube):
    (ax,) = cube.plot(layout="surf", theta=0, phi=50, gridlen=3).axes
    assert (ax.azim, ax.elev) == (-90, 50)  # as in R, x runs from left to right at theta = 0


def test_dates_and_categories(table):
    ax = table.plot(slice={"dose": 0.5}, layout="surf").axes[0]
    centres, mean = image_of(ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b", "c"]
    assert mdates.num2date(centres[0, 0]).date() == date(2024, 1, 1)
    assert_allclose(mean, 5 * (centres[:, 1] == 1), atol=0.3)
    assert {0.5, 1.5} <= set(cuts_of(ax)[:, 0, 1])
    for day in "2024-01-02", date(2024, 1, 2), pd.Timestamp("2024-01-02"):
        (ax,) = table.plot(slice={"day": day, "site": "b"}, layout="surf").axes
        assert ax.get_title().endswith("day = 2024-01-02, site = b")
        assert_array_equal(drawn(ax, "data")[0].get_offsets(), [[table.X[1, 1], table.Z[1]]])


def test_inputs_called_x_and_z_can_be_sliced_by_name():
    X = pd.DataFrame(np.random.default_rng(0).uniform(size=(20, 3)), columns=["x", "y", "z"])
    fit = pytgp.blm(X, X.y**2, **SHORT)
    assert pytgp.mapT(fit, slice={"x": 1, "z": 0}).get_title().endswith("x = 1, z = 0")
    assert pytgp.mapT(fit, slice={"x": [2], "z": [0]}).get_title().endswith("\ny = 0")


def test_sensitivity_layout():
    X = np.random.default_rng(0).uniform(size=(30, 2))
    fit = pytgp.sens(X, X[:, 0] ** 2, nn_lhs=20, model=pytgp.blm, **SHORT)
    assert len(fit.plot(layout="sens", legendloc="topleft").axes) == 3
    assert fit.sens.plot(legendloc="bottomright").axes[0].get_legend() is not None
    assert fit.plot(layout="sens", maineff=False, main="Sobol").get_suptitle() == "Sobol"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"proj": 0}, "count from 1"),
        ({"proj": (1, 1)}, "proj must name"),
        ({"proj": (1, 2, 3)}, "proj must name"),
        ({"slice": [3, 0]}, "slice must be a dict"),
        ({"slice": {}}, "leaves 3"),
        ({"slice": {"x": [1, 2], "z": [0]}}, "2 columns in x"),
        ({"slice": {2: 0, "dose": 1}}, "twice"),
        ({"slice": {"site": "d"}}, "site must be one of"),
        ({"slice": {"day": "soon"}}, "day must be a datetime"),
        ({"slice": {"day": 3}}, "day must be a datetime"),
        ({"slice": {"dose": np.nan}}, "dose"),
        ({"as_": "alc"}, "Ds2x=True"),
        ({"as_": "improv"}, "improv=True"),
        ({"as_": "ei"}, "as_"),
        ({"center": "mode"}, "center"),
        ({"layout": "sens"}, "sens_p"),
        ({"pc": "p"}, "pc"),
        ({"gridlen": 1}, "gridlen"),
        ({"span": 0}, "span"),
        ({"xlim": (0, 1)}, "xlim must be a datetime"),
        ({"ylim": (1, 1)}, "ylim must be two different"),
        ({"ylim": (0, np.inf)}, "ylim must be finite"),
        ({"ylim": (5, 6), "as_": "s2", "span": 0.5}, "within xlim and ylim"),
        ({"zlim": 3}, "zlim must be two"),
        ({"proj": "site", "xlim": (0, 1)}, "xlim does not apply"),
        ({"theta": "left"}, "theta"),
        ({"phi": np.nan}, "phi"),
        ({"map": [1, 2, 3]}, "map must"),
        ({"ax": "left"}, "ax must"),
        ({"ax": []}, "ax must hold 2"),
    ],
)
def test_bad_options_are_named_and_leave_no_figure(table, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        table.plot(**options)
    assert plt.get_fignums() == []


def test_tree_diagram_states_splits_and_leaves_without_overlap(cube, table):
    figure = pytgp.tgp_trees(cube, "map")
    figure.canvas.draw()
    (ax,) = figure.axes
    best = cube.kept(cube.map_index)
    top = min(ax.texts, key=lambda text: text.get_position()[1]).get_text()
    assert top == f"x{best.tree.column + 1} ≤ {best.tree.cut:.4g}"
    leaves = [text.get_text().split() for text in ax.texts if text.get_text().startswith("n =")]
    assert [int(words[2]) for words in leaves] == np.bincount(best.leaf_of(cube.X)).tolist()
    boxes = [text.get_bbox_patch().get_window_extent() for text in ax.texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * (2 * best.n_leaves - 1)
    assert f"{cube.log_posterior.max():.1f}" in ax.get_title()
    panels = pytgp.tgp_trees(table).axes
    assert len(panels) == len(table.trees)
    assert any(text.get_text().startswith("site ≠ ") for text in panels[0].texts)
    with pytest.raises(ValueError, match="among those met"):
        pytgp.tgp_trees(cube, [9])


@pytest.mark.parametrize("cex", [0.5, 2])
def test_cex_scales_a_trees_labels_and_they_still_fit(cube, cex):
    figure = pytgp.tgp_trees(cube, "map", cex=cex)
    assert {text.get_size() for text in figure.axes[0].texts} == {9 * cex}
    assert not labels_overlap(figure.axes[0])


def test_traces_and_rung_counts_of_a_tempered_fit(line):
    fit = pytgp.btlm(line.X, line.Z, R=2, itemps=pytgp.default_itemps(m=4), **SHORT)
    *panels, prediction, heat = pytgp.plot_trace(fit).axes
    for ax, expected in zip(panels, (fit.log_posterior, fit.n_leaves), strict=True):
        assert_array_equal([chain.get_ydata() for chain in ax.lines], expected)
    assert_array_equal(heat.lines[0].get_xdata(), range(305, 401, 5))
    shown = np.concatenate([chain.get_ydata() for chain in prediction.lines])
    assert (shown == fit.monitored.T).all(axis=1).any()

    plt.close("all")
    counts = pytgp.itemps_barplot(fit, plot_it=False)
    assert plt.get_fignums() == []
    visited = np.concatenate([chain.get_ydata() for chain in heat.lines])
    assert_array_equal(counts, [(visited == k).sum() for k in fit.itemps.k])
    pytgp.itemps_barplot(fit)
    assert_array_equal([bar.get_height() for bar in plt.gca().patches], counts)


def test_trace_of_a_fit_that_predicted_nowhere(line):
    figure = pytgp.plot_trace(pytgp.blm(line.X, line.Z, pred_n=False, **SHORT))
    assert [ax.get_ylabel() for ax in figure.axes][:2] == ["log posterior", "leaves"]
