"""What the seven models do with data. All data but the motorcycle's are synthetic."""

import numpy as np
import pandas as pd
import pytest

import pytgp
from pytgp.models.functions import MODELS
from pytgp.settings.prior import BETA_PRIORS

QUICK = {"BTE": (300, 900, 2), "verb": 0, "seed": 1}
GRID = np.linspace(0.03, 0.97, 20)


def noisy(function, rows=60, columns=1, sd=0.05):
    rng = np.random.default_rng(1)
    X = rng.random((rows, columns))
    return X, function(*X.T) + rng.normal(0, sd, rows)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("bprior", BETA_PRIORS)
@pytest.mark.parametrize("name", MODELS)
def test_every_model_and_prior_follows_a_line(name, bprior):
    rows = 60 if "gp" in name else 400  # a linear leaf needs more to outweigh a fixed tau2
    fit = MODELS[name](*noisy(lambda x: 3 + x, rows), GRID, bprior=bprior, **QUICK)
    assert rms(fit.ZZ_mean - 3 - GRID) < (0.1 if name == "bcart" else 0.04)
    assert np.all((fit.ZZ_q1 < fit.ZZ_med) & (fit.ZZ_med < fit.ZZ_q2))
    assert fit.Zp_mean.shape == (rows,)


@pytest.mark.parametrize("model", [pytgp.bgp, pytgp.btgpllm])
@pytest.mark.parametrize(
    "kernel",
    [
        *({"corr": corr, "power": power} for corr in ("expsep", "exp") for power in (1, 1.7, 2)),
        *({"corr": "matern", "nu": nu} for nu in (0.5, 1.5, 2.5, 3.2)),
        {"corr": "sim"},
        {"meanfn": "constant"},
    ],
    ids=str,
)
def test_every_kernel_follows_a_curved_surface(model, kernel):
    X, Z = noisy(lambda x, y: np.sin(3 * (x + y)), columns=2)
    XX = np.random.default_rng(2).uniform(0.1, 0.9, (30, 2))
    fit = model(X, Z, XX, pred_n=False, **QUICK, **kernel)
    assert rms(fit.ZZ_mean - np.sin(3 * XX.sum(axis=1))) < 0.1


@pytest.mark.parametrize(
    "setting",
    [
        {"s2_p": (6, 2)},
        {"s2_lam": "fixed"},
        {"tau2_p": (6, 2)},
        {"tau2_lam": "fixed"},
        {"d_p": (2, 2, 2, 2)},
        {"d_lam": (1, 0.1, 1, 0.1)},
        {"nug_p": (1, 50, 1, 50)},
        {"nug_lam": (1, 1, 1, 1)},
        {"gd": (0.01, 0.5)},
        {"gd": (0.1, 0.1)},
        {"beta": (1, -1)},
        {"gamma": (10, 0, 0.1)},
        {"power": 1},
        {"m0r1": False},
    ],
    ids=str,
)
def test_every_setting_reaches_the_sampler(setting):
    X, Z = noisy(lambda x: np.sin(6 * x), rows=30)
    options = {"bprior": "b0", "BTE": (0, 100, 1), "verb": 0, "seed": 1}
    changed = pytgp.btgpllm(X, Z, **options, **setting)
    assert not np.array_equal(changed.Zp_mean, pytgp.btgpllm(X, Z, **options).Zp_mean)


def test_the_flat_linear_model_is_least_squares():
    X, Z = noisy(lambda x, y: 5 + x - 2 * y, columns=2)
    design = np.column_stack([np.ones(len(X)), X])
    expected = design @ np.linalg.lstsq(design, Z, rcond=None)[0]
    np.testing.assert_allclose(pytgp.blm(X, Z, **QUICK).Zp_mean, expected, rtol=1e-6)


@pytest.mark.parametrize("bprior", ["b0not", "bmznot"])
def test_the_linear_model_with_a_fixed_prior_is_ridge_regression(bprior):
    X, Z = noisy(lambda x: 3 + x)
    design = np.column_stack([np.ones(len(X)), (X - X.min()) / np.ptp(X)])
    beta = np.linalg.solve(design.T @ design + np.eye(2), design.T @ (Z - Z.mean()))
    fit = pytgp.blm(X, Z, bprior=bprior, **QUICK)
    np.testing.assert_allclose(fit.Zp_mean, Z.mean() + design @ beta, rtol=1e-6)


@pytest.mark.parametrize("nugget", [0, 1e-8])
@pytest.mark.parametrize("model", [pytgp.bgp, pytgp.btgp])
def test_a_tiny_fixed_nugget_interpolates(model, nugget):
    X = np.linspace(0, 1, 15)
    fit = model(X, np.sin(7 * X), GRID, nug_p=0, gd=(nugget, 0.1), **QUICK)
    np.testing.assert_allclose(fit.Zp_mean, np.sin(7 * X), atol=1e-3)
    np.testing.assert_allclose(fit.ZZ_mean, np.sin(7 * GRID), atol=1e-2)
    assert fit.Zp_q.max() < 1e-2


@pytest.mark.parametrize("name", MODELS)
def test_only_treed_models_split_at_a_jump(name):
    fit = MODELS[name](*noisy(lambda x: 1.0 * (x > 0.5)), R=2, **QUICK)
    assert fit.n_leaves.shape == (2, 300)
    assert np.all((fit.n_leaves > 1) == (name in ("btlm", "bcart", "btgp", "btgpllm")))


def test_the_tree_prior_sets_the_price_of_a_split():
    X, Z = noisy(lambda x: 0 * x, rows=100)
    trees = [(0, 2), (0.5, 2), (0.95, 2), (0.95, 0)]
    fits = [pytgp.bcart(X, Z, tree=tree, BTE=(0, 4000, 4), verb=0, seed=1) for tree in trees]
    leaves = [fit.n_leaves.mean() for fit in fits]
    assert 1 == leaves[0] < leaves[1] < leaves[2]
    assert leaves[3] != leaves[2]


def test_a_leaf_needs_more_than_minpart_rows():
    X = np.arange(40)
    Z = (X >= 20) + np.random.default_rng(1).normal(0, 0.05, 40)
    assert pytgp.bcart(X, Z, tree=(0.5, 2, 19), **QUICK).n_leaves.max() == 2
    assert pytgp.bcart(X, Z, tree=(0.5, 2, 20), **QUICK).n_leaves.max() == 1


def test_splitmin_keeps_the_tree_off_earlier_columns():
    X, Z = noisy(lambda x, y: 1.0 * (x > 0.5) + (y > 0.5), rows=100, columns=2)
    assert set(pytgp.bcart(X, Z, **QUICK).samples["column"]) == {-1, 0, 1}
    assert set(pytgp.bcart(X, Z, splitmin=2, **QUICK).samples["column"]) == {-1, 1}


def test_basemax_keeps_later_columns_out_of_the_leaves():
    X, Z = noisy(lambda x, y: x + y, columns=2)
    fit = pytgp.btgp(X, Z, [[0.5, 0.1], [0.5, 0.9]], tree=(0, 2), basemax=1, **QUICK)
    assert fit.ZZ_mean[0] == pytest.approx(fit.ZZ_mean[1])


def test_an_indicator_switches_between_two_curves():
    X, Z = noisy(lambda x, y: np.where(y > 0.5, np.sin(6 * x), 2 - x), rows=80, columns=2)
    frame = pd.DataFrame({"x": X[:, 0], "on": 1.0 * (X[:, 1] > 0.5)})
    XX = pd.DataFrame({"x": np.tile(GRID, 2), "on": np.repeat([0.0, 1.0], 20)})
    by_name = pytgp.btgp(frame, Z, XX, basemax="x", splitmin="on", **QUICK)
    assert rms(by_name.ZZ_mean - np.concatenate([2 - GRID, np.sin(6 * GRID)])) < 0.05
    by_number = pytgp.btgp(frame, Z, XX, tree=(0.5, 2, 10, 2, 1), **QUICK)
    np.testing.assert_array_equal(by_name.ZZ_mean, by_number.ZZ_mean)


def test_the_llm_is_visited_as_the_data_and_gamma_allow():
    def share(function, **options):
        return pytgp.bgpllm(*noisy(function), **QUICK, **options).samples["linear"].mean()

    assert 0 < share(lambda x: x) < 1
    assert share(lambda x: np.sin(9 * x)) == 0
    assert share(lambda x: x, gamma=(10, 0, 0)) == 0
    assert share(lambda x: np.sin(9 * x), gamma=(10, 1, 0)) == 1


@pytest.mark.parametrize("model", [pytgp.btgp, pytgp.btgpllm])
def test_cuts_that_only_linear_leaves_need_do_not_outlast_linburn(model):
    rng = np.random.default_rng(1)
    X = rng.uniform(size=(400, 2))
    smooth = np.sin(7 * X[:, 0]) * np.cos(5 * X[:, 1]) + rng.normal(0, 0.01, 400)
    settings = {"BTE": (200, 201, 1), "R": 10, "pred_n": False, "verb": 0, "seed": 1}
    assert pytgp.btlm(X, smooth, **settings).n_leaves.min() > 10
    assert model(X, smooth, linburn=True, **settings).n_leaves.mean() < 1.5
    leaves = model(X, smooth + 3 * (X[:, 0] > 0.5), linburn=True, **settings).n_leaves
    assert leaves.min() == np.median(leaves) == 2


def test_linburn_hands_over_a_grown_tree():
    X, Z = noisy(lambda x: np.abs(4 * x % 2 - 1), rows=400, sd=0.02)
    fit = pytgp.btgp(X, Z, GRID, linburn=True, BTE=(100, 120, 1), verb=0, seed=1)
    assert fit.linburn
    assert fit.n_leaves.shape == (1, 20)
    assert fit.n_leaves.min() >= 3
    assert fit.samples["ranges"].shape[1] == 1
    assert rms(fit.ZZ_mean - np.abs(4 * GRID % 2 - 1)) < 0.02


def test_results_follow_the_units_of_the_data():
    X, Z = noisy(lambda x: np.sin(6 * x))
    fit = pytgp.btgp(X, Z, GRID, **QUICK)
    scaled = pytgp.btgp(X / 64, 1024 * Z, GRID / 64, **QUICK)  # powers of two round alike
    np.testing.assert_allclose(scaled.ZZ_q2, 1024 * fit.ZZ_q2)
    np.testing.assert_allclose(scaled.ZZ_s2, 1024**2 * fit.ZZ_s2)


def test_motorcycle_band_is_narrow_before_the_impact_and_wide_after():
    X, Z = pytgp.datasets.load_mcycle()
    options = {"XX": [8, 35], "BTE": (1000, 3000, 4), "pred_n": False, "verb": 0, "seed": 1}
    before, after = pytgp.btgp(X, Z, bprior="b0", **options).ZZ_q
    assert before < 20
    assert after > 80
    before, after = pytgp.bgp(X, Z, **options).ZZ_q
    assert before == pytest.approx(after, rel=0.15)


def test_no_chain_stays_with_a_leaf_astride_a_jump():
    x = np.linspace(0, 1, 60)
    z = (x > 0.5) + 0.05 * np.random.default_rng(0).normal(size=60)
    fit = pytgp.btlm(x, z, R=12, seed=1, verb=0)
    assert np.abs(fit.Zp_mean - (x > 0.5)).max() < 0.1
    assert np.ptp(fit.log_posterior.mean(axis=1)) < 3
