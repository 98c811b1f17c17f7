"""A figure shows only what the model says, and hides none of it. The data are synthetic."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pytgp
from artists import cuts_of, drawn, image_of, labels_overlap

SHORT = {"BTE": (300, 400, 5), "seed": 1, "verb": 0}


@pytest.fixture(scope="module")
def bowl():
    """XX is a 5 by 5 grid, then a crowd about the minimum."""
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(25, 2))
    coarse = np.stack(np.meshgrid(*[np.linspace(0, 1, 5)] * 2), axis=-1).reshape(-1, 2)
    XX = np.r_[coarse, rng.normal(0.4, 0.02, (30, 2))]
    Z = ((X - 0.4) ** 2).sum(axis=1) + rng.normal(0, 0.02, 25)
    return pytgp.bgp(X, Z, XX, improv=2, Ds2x=True, **SHORT)


@pytest.fixture(scope="module")
def plane():
    rng = np.random.default_rng(0)
    X, XX = rng.uniform(size=(2, 200, 3))
    Z = X @ [1, 2, 4] + rng.normal(0, 0.05, 200)
    return pytgp.blm(X, Z, XX[:30], improv=True, Ds2x=True, **{**SHORT, "BTE": (100, 300, 2)})


def test_the_improvement_image_is_computed_on_its_grid_with_the_fits_power(bowl):
    ax, bar = bowl.plot(layout="as", as_="improv", gridlen=9).axes
    centres, shown = image_of(ax)
    assert_allclose(shown, bowl.predict(centres, improv=(2, 1)).improv.improv, atol=1e-12)
    assert bar.get_ylabel() == "expected improvement, power 2"


def test_the_alc_image_passes_through_the_fits_own_values(bowl):
    shown = image_of(bowl.plot(layout="as", as_="alc", gridlen=9).axes[0])[1].reshape(9, 9)
    assert_allclose(shown[::2, ::2].T.ravel(), bowl.Ds2x[:25], rtol=1e-6)


def test_criteria_over_all_inputs_need_no_XX(bowl):
    fit = pytgp.bgp(bowl.X, bowl.Z, **SHORT)
    centres, shown = image_of(fit.plot(layout="as", as_="alc", gridlen=4).axes[0])
    assert_allclose(shown, fit.predict(centres, Ds2x=True).Ds2x, rtol=1e-6)


@pytest.mark.parametrize("span", [None, 0.5])
@pytest.mark.parametrize("as_", ["improv", "alc"])
def test_a_projection_never_interpolates_a_criterion(plane, as_, span):
    (squares,) = drawn(plane.plot(layout="as", as_=as_, span=span).axes[0], "XX")
    values = plane.Ds2x if as_ == "alc" else plane.improv.improv
    order = np.argsort(values, kind="stable")
    assert_array_equal(squares.get_offsets(), plane.XX[order, :2])
    assert_array_equal(squares.get_array(), values[order])


def test_a_projection_averages_over_the_hidden_inputs(plane):
    ax = plane.plot(layout="surf", pc="c", proj=(2, 1), gridlen=5).axes[0]
    centres, shown = image_of(ax)
    shift = shown - centres @ [2, 1]
    assert np.ptp(shift) < 0.1
    assert shift.mean() == pytest.approx(4 * plane.X[:, 2].mean(), abs=0.3)
    assert ax.get_title().endswith("averaged over the other inputs")


def test_a_prediction_on_a_plane_projects_as_that_slice(plane):
    XX = np.c_[plane.XX[:, :2], np.full(30, 0.9)]
    centres, shown = image_of(plane.predict(XX).plot(pc="c", gridlen=4).axes[0])
    assert_allclose(shown, plane.predict(np.c_[centres, np.full(16, 0.9)]).ZZ_mean)


@pytest.mark.parametrize("options", [{}, {"layout": "as"}, {"proj": 1}, {"rankmax": 40}])
def test_every_rank_is_written_and_none_covers_another(bowl, options):
    figure = bowl.plot(as_="improv", gridlen=4, **options)
    (ax,) = (ax for ax in figure.axes if ax.texts)
    ranks = [int(text.get_text()) for text in ax.texts]
    assert ranks == list(range(1, options.get("rankmax", 20) + 1))
    assert not labels_overlap(ax)
    leaders = [line.get_xydata() for line in ax.lines if len(line.get_xydata()) == 2]
    ends = {tuple(end): start for start, end in leaders}
    pointed_at = [ends.get(text.get_position(), text.get_position())[0] for text in ax.texts]
    assert_array_equal(pointed_at, bowl.XX[bowl.improv.best[: len(ranks)], 0])


def test_a_projection_draws_the_data_over_the_predictions(plane):
    (ax,) = plane.plot(proj=3, layout="surf").axes
    (data,), (at_X,), (at_XX,) = (drawn(ax, name) for name in ("data", "mean", "mean at XX"))
    assert_array_equal(data.get_offsets(), np.c_[plane.X[:, 2], plane.Z])
    assert data.zorder > max(at_X.zorder, at_XX.zorder, drawn(ax, "90% interval")[0].zorder)
    assert_array_equal(np.sort(at_XX.get_ydata()), np.sort(plane.ZZ_mean))
    assert at_X.get_marker() != at_XX.get_marker()
    assert drawn(plane.plot(layout="surf", gridlen=3).axes[0], "data")


def test_an_image_tells_X_from_XX_and_the_perspective_is_as_large(bowl):
    figure = bowl.plot(gridlen=3)
    figure.canvas.draw()
    surface, image, _ = figure.axes
    (X,), (XX,) = drawn(image, "data"), drawn(image, "XX")
    assert len(X.get_paths()[0]) != len(XX.get_paths()[0])
    assert [text.get_text() for text in image.get_legend().texts] == ["data", "XX"]
    assert surface.bbox.width > 4.5 * figure.dpi


@pytest.mark.parametrize(
    ("values", "rule", "drawn_rule"),
    [
        ((0, 1), "x1 == 0", "x1 = 0"),
        ((-0.5, 0.25), "x1 == -0.5", "x1 = -0.5"),
        ((10, 20, 30, 40), "x1 <= 20", "x1 ≤ 20"),
        ((0.1, 0.3, 0.7, 0.9), "x1 <= 0.3", "x1 ≤ 0.3"),
    ],
)
def test_a_cut_of_discrete_values_names_one_of_them(values, rule, drawn_rule):
    x = np.resize(values, 60)
    fit = pytgp.bcart(x, 9 * (x > x.mean()) + np.random.default_rng(0).normal(0, 0.1, 60), **SHORT)
    assert f"if {rule}:" in str(fit.kept(fit.map_index).tree)
    assert drawn_rule in [text.get_text() for text in pytgp.tgp_trees(fit, "map").axes[0].texts]


def test_a_column_of_0_and_1_is_drawn_as_two_strips():
    rng = np.random.default_rng(0)
    X = np.c_[rng.uniform(size=60), np.arange(60) % 2]
    fit = pytgp.bcart(X, 9 * X[:, 1] + rng.normal(0, 0.1, 60), **SHORT)
    ax = fit.plot(layout="surf", gridlen=3).axes[0]
    centres, mean = image_of(ax)
    assert_allclose(mean, 9 * centres[:, 1], atol=0.3)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["0", "1"]
    assert {start[1] for start, end in cuts_of(ax) if start[1] == end[1]} == {0.5}
