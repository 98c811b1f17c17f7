"""The keywords that `emulate` chooses among, each beside the default. The data are synthetic."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pytgp
from kept_fits import assert_same_fit

pytestmark = pytest.mark.filterwarnings("ignore::pytgp.ModelWarning")
QUICK = {"BTE": (300, 500, 10), "seed": 1, "verb": 0}


def rmse(a, b):
    return np.sqrt(np.mean((a - b) ** 2))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_with_the_box_of_X_the_points_have_no_effect(rng):
    x = rng.random(50)
    z, far = np.sin(9 * x) + rng.normal(0, 0.1, 50), [0.3, 1000]
    fit = pytgp.btgp(x, z, far, box="X", **QUICK)
    alone = pytgp.btgp(x, z, **QUICK)
    np.testing.assert_equal(fit.samples.arrays, alone.samples.arrays)
    assert_allclose(fit.ZZ_mean, alone.predict(far).ZZ_mean)


def test_flat_leaves_fit_a_flat_stretch_and_cut_a_switch(rng):
    X = np.column_stack([rng.random(120), np.arange(120) % 2])
    z = X[:, 1] * (np.sin(5 * X[:, 0]) + rng.normal(0, 0.3, 120))
    settings = {"meanfn": "constant", **QUICK}
    assert pytgp.btgp(X, z, flat_leaves=True, **settings).Zp_q[::2].max() < 1e-3
    assert pytgp.btgp(X, z, **settings).Zp_q[::2].min() > 0.1


@pytest.mark.parametrize("model", [pytgp.blm, pytgp.bgp, pytgp.btgp])
@pytest.mark.filterwarnings("error")
def test_pooled_levels_are_numeric_indicators(model, rng):
    level, x = np.arange(48) % 4, rng.random(48)
    z = 2 * level + np.sin(3 * x) + rng.normal(0, 0.1, 48)
    frame = pd.DataFrame({"x": x, "batch": np.array(list("abcd"))[level]})
    pooled = model(frame, z, pool_levels=True, **QUICK)
    with pytest.warns(UserWarning, match="collinear"):
        by_hand = model(np.column_stack([x, np.eye(4)[level]]), z, **QUICK)
    assert_array_equal(pooled.Zp_mean, by_hand.Zp_mean)


def test_unskew_is_the_plain_model_on_warped_inputs_with_cuts_in_the_users_units(rng, tmp_path):
    x = np.exp(rng.uniform(0, 7, 120))
    z = np.sin(2 * np.log(x)) + 4 * (x > 30) + rng.normal(0, 0.05, 120)
    fit = pytgp.btgp(x, z, unskew=True, **QUICK)
    [column] = fit.posterior.heaviest.model.inputs.columns
    plain = pytgp.btgp(column.warp.forward((x - x.min()) / np.ptp(x)), z, **QUICK)
    assert_array_equal(fit.Zp_mean, plain.Zp_mean)
    assert "unskewed: x1" in str(fit)

    for each in fit, fit.update([5000], [4], BTE=(0, 1, 1), verb=0):
        edges = each.parts[:, 0, 1]
        assert ((x[x <= 30].max() <= edges) & (edges <= x[x > 30].min())).any()
    fit.save(tmp_path / "fit.npz")
    loaded = pytgp.load(tmp_path / "fit.npz")
    assert_array_equal(loaded.predict([-5, 12, 1e4]).ZZ_mean, fit.predict([-5, 12, 1e4]).ZZ_mean)


def test_the_mode_search_finds_a_short_range_at_once(rng):
    x = np.linspace(0, 30, 240)
    truth = np.sin(2 * np.pi * x)
    z, settings = truth + rng.normal(0, 0.1, 240), QUICK | {"BTE": (1, 3, 1)}
    assert rmse(pytgp.bgp(x, z, climb=True, **settings).Zp_mean, truth) < 0.08
    assert rmse(pytgp.bgp(x, z, **settings).Zp_mean, truth) > 0.5


def test_a_given_power_is_that_of_box_and_cox(rng):
    x = rng.random(40)
    z = (2 + np.sin(5 * x) + rng.normal(0, 0.1, 40)) ** 2
    root = pytgp.bgp(x, np.sqrt(z), **QUICK)
    assert_allclose(pytgp.bgp(x, z, transform=0.5, **QUICK).Zp_q2, root.Zp_q2**2, rtol=1e-6)
    assert pytgp.blm(x, z, transform=0, **QUICK).transform.is_log
    assert pytgp.blm(x, z - 4, transform=0, **QUICK).transform.family == "yeo-johnson"
    assert pytgp.blm(x, z, transform=1, **QUICK).transform is None


def test_stacking_changes_the_weights_of_whole_chains_and_nothing_else(tmp_path):
    X, Z = pytgp.datasets.load_mcycle()
    plain, fit = (pytgp.bcart(X, Z, R=3, stack=stack, **QUICK) for stack in (False, True))
    np.testing.assert_equal(fit.samples.arrays, plain.samples.arrays)
    by_chain = fit.weights.reshape(3, -1)
    assert np.ptp(by_chain, axis=1).max() == 0 < np.ptp(by_chain)
    assert_allclose(fit.Zp_mean, fit.weights @ fit.posterior.means(fit.X, 1))
    assert "not the posterior" in str(fit)
    assert plain.chain_error is None
    fit.save(tmp_path / "fit.npz")
    assert_same_fit(pytgp.load(tmp_path / "fit.npz"), fit)


def test_widen_scales_each_samples_variance_now_and_later():
    X, Z = pytgp.datasets.load_mcycle()
    plain, fit = (pytgp.btgp(X, Z, widen=widen, **QUICK) for widen in (1, 1.5))
    assert_array_equal(fit.Zp_mean, plain.Zp_mean)
    assert_allclose(fit.Zp_ks2, 1.5**2 * plain.Zp_ks2)
    assert_allclose(fit.predict(X).ZZ_q, fit.Zp_q)
    assert_allclose(fit.update(seed=1, verb=0).Zp_ks2, 1.5**2 * plain.update(seed=1, verb=0).Zp_ks2)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"corr": "maternprod", "nu": 2}, "needs nu of 0.5, 1.5 or 2.5"),
        ({"transform": 3}, "transform: a power"),
        ({"box": "XX"}, "box"),
        ({"stack": "yes"}, "stack"),
    ],
)
def test_a_bad_value_is_named(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pytgp.btgp(*pytgp.datasets.load_mcycle(), **keywords)
