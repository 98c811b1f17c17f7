"""Figures of predictions, sensitivity analyses and cross-validations."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pytgp
from artists import cuts_of, drawn
from kept_fits import X, Z, mcycle_fit, mixed_fit


@pytest.mark.parametrize("options", [{}, {"MAP": True}, {"noise": False}, {"krige": False}])
def test_a_prediction_is_drawn_as_it_was_made_and_as_far_as_it_goes(options):
    fit = mcycle_fit()
    (ax,) = pytgp.plot(fit.predict([20, 70], **options), layout="surf").axes
    x, mean = drawn(ax, "mean")[0].get_data()
    expected = fit.predict(x, **options)
    assert (x[0], x[-1]) == (X.min(), 70)
    assert_allclose(mean, expected.ZZ_mean)
    band = drawn(ax, "90% interval")[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (expected.ZZ_q1.min(), expected.ZZ_q2.max())
    assert_array_equal(drawn(ax, "data")[0].get_offsets(), np.c_[X, Z])
    assert_array_equal(drawn(ax, "XX")[0].get_xdata(), [20, 70])
    assert_allclose(cuts_of(ax)[:, 0, 0], fit.parts[1:, 0, 0])


def test_a_single_samples_prediction_has_its_own_curve_and_cuts():
    fit = mcycle_fit()
    for sample in (fit.kept(7), *fit.trees.values()):
        (ax,) = sample.predict([20]).plot(layout="surf").axes
        x, mean = drawn(ax, "mean")[0].get_data()
        assert_allclose(mean, sample.mean(x))
        assert_allclose(cuts_of(ax).reshape(-1, 4)[:, 0], sample.parts[1:, 0, 0])


@pytest.mark.parametrize("options", [{}, {"proj": "dose"}, {"as_": "improv"}, {"layout": "sens"}])
def test_a_prediction_at_X_takes_the_options_of_a_fit(options):
    fit = mixed_fit()
    found = fit.predict(improv=True, zcov=True, sens_p=fit.sens.sens_p)
    titles = [[ax.get_title() for ax in x.plot(gridlen=3, **options).axes] for x in (found, fit)]
    assert titles[0] == titles[1]


def test_a_pickled_prediction_leaves_the_fit_behind_and_draws_its_own_values():
    found = mcycle_fit().predict([30, 10, 20], krige=False)
    packed = pickle.dumps(found)
    assert len(packed) < 3000
    assert Z[:4].tobytes() not in packed
    again = pickle.loads(packed)
    line = drawn(again.plot().axes[0], "mean")[0]
    assert_array_equal(line.get_data(), [[10, 20, 30], found.ZZ_mean[[1, 2, 0]]])
    with pytest.raises(ValueError, match="krige=True"):
        again.plot(as_="ks2")
    with pytest.raises(ValueError, match="pickled or copied"):
        pytgp.mapT(again)
    with pytest.raises(ValueError, match="pickled or copied"):
        pickle.loads(pickle.dumps(mixed_fit().predict())).plot(slice={"dose": 20})


def test_plot_takes_a_sensitivity():
    figure = pytgp.plot(mixed_fit().sens, maineff=False, main="Sobol")
    assert (len(figure.axes), figure.get_suptitle()) == (2, "Sobol")


@pytest.mark.parametrize("function", [pytgp.plot, pytgp.mapT, pytgp.tgp_trees])
def test_anything_else_is_named(function):
    with pytest.raises(TypeError, match="not ndarray"):
        function(Z)


def test_the_calibration_figure_shows_each_held_out_row_and_the_coverage():
    found = pytgp.cross_validate("blm", X, Z, 3, 0.8, BTE=(50, 150, 2), seed=1, verb=0)
    for left, right in (found.plot().axes, pytgp.plot(found).axes):
        inside, outside = (drawn(left, name)[0].get_offsets() for name in ("inside", "outside"))
        assert sorted(map(tuple, np.r_[inside, outside])) == sorted(zip(found.mean, Z, strict=True))
        assert len(inside) / len(Z) == found.coverage
        levels, coverage = drawn(right, "coverage")[0].get_data()
        assert coverage[np.isclose(levels, 0.8)] == found.coverage
