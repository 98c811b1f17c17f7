"""A mixture of members that share nothing but their data, against its draws and in every use."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pytgp
from pytgp.engine.predictors.mixture import Mixture
from pytgp.engine.predictors.stacking import stacked
from pytgp.workflows.cross_validation import score

RNG = np.random.default_rng(0)
X = RNG.random((60, 2)) * [1e-3, 50]
X[50:] = X[:10]
Z = 4e5 * np.exp(np.sin(5000 * X[:, 0]) + X[:, 1] / 50 + RNG.normal(0, 0.1, 60))
XX = RNG.uniform(0.1, 0.9, (5, 2)) * [1e-3, 50]
SHORT = {"BTE": (200, 320, 4), "seed": 1, "verb": 0, "noise_scale": RNG.choice([1, 2], 60)}
SHARES, LEVELS, DRAWS = (0.3, 0.5, 0.2), np.array([0.01, 0.25, 0.6, 0.99]), 200_000


def blend(fits, shares):
    return replace(fits[1], posterior=Mixture(tuple(f.posterior.heaviest for f in fits), shares))


@pytest.fixture(scope="module")
def fits():
    return (
        pytgp.blm(X, Z, errors="student", df=12, **SHORT),
        pytgp.btgp(X, Z, transform="log", **SHORT),
        pytgp.bcart(X, Z, transform=0.5, **SHORT | {"BTE": (200, 300, 5)}),
    )


@pytest.fixture(scope="module")
def fit(fits):
    return blend(fits, SHARES)


@pytest.mark.parametrize("noise", [{"noise": False}, {}, {"noise_scale": [1, 2, 3, 1, 0.5]}])
def test_its_summaries_are_those_of_its_draws(fit, noise):
    found = fit.predict(XX, quantiles=LEVELS, improv=True, **noise)
    draws, sd = fit.sample(XX, DRAWS, seed=1, **noise), np.sqrt(found.ZZ_s2)
    assert (np.abs(draws.mean(axis=0) - found.ZZ_mean) < 5 * sd / np.sqrt(DRAWS)).all()
    assert_allclose(draws.std(axis=0), sd, rtol=0.03)
    error = 5 * np.sqrt(LEVELS * (1 - LEVELS) / DRAWS)
    assert (np.abs((draws[:, None] < found.ZZ_quantiles).mean(axis=0).T - LEVELS) < error).all()
    assert_allclose((draws < found.ZZ_q2).mean(axis=0), 0.95, atol=0.003)
    gains = np.maximum(Z.min() - draws, 0)
    assert (np.abs(gains.mean(0) - found.improv.improv) < 5 * gains.std(0) / DRAWS**0.5 + 1).all()


def test_its_covariance_is_that_of_its_draws(fit):
    found = fit.predict(XX, noise=False, zcov=True)
    sd, drawn = np.sqrt(found.ZZ_vark), np.cov(fit.sample(XX, DRAWS, noise=False, seed=1).T)
    assert_allclose(found.ZZ_s2 / np.outer(sd, sd), drawn / np.outer(sd, sd), atol=0.03)
    assert_allclose(fit.predict(XX).ZZ_vark, found.ZZ_s2.diagonal())


def test_its_density_and_its_alc_are_the_weighted_means_of_its_members(fit, fits):
    observed = fit.predict(XX).ZZ_med
    (log_density, below), *parts = (score(f.posterior, XX, observed, 1) for f in (fit, *fits))
    assert_allclose(np.exp(log_density), SHARES @ np.exp([part[0] for part in parts]))
    assert_allclose(below, 0.5, atol=1e-6)
    falls = np.array([f.predict(XX, Ds2x=True).Ds2x for f in fits])
    assert_allclose(fit.predict(XX, Ds2x=True).Ds2x, SHARES @ falls)


def test_one_member_twice_is_that_member(fits):
    once, twice = fits[1].predict(), blend([fits[1]] * 2, (0.4, 0.6)).predict()
    for name in ("Zp_mean", "Zp_q1", "Zp_s2", "ZZ_med", "ZZ_ks2", "ZZ_vark"):
        assert_allclose(getattr(twice, name), getattr(once, name), rtol=1e-6, err_msg=name)


def test_members_may_order_their_sites_differently():
    frame = pd.DataFrame({"lot": np.resize(["b", "a", "c"], 60), "x": X[:, 0]})
    fits = [pytgp.btgp(frame, Z, pool_levels=pool, **SHORT) for pool in (True, False)]
    expected = (fits[0].Zp_mean + fits[1].Zp_mean) / 2
    assert_allclose(blend(fits, (0.5, 0.5)).predict().Zp_mean, expected, rtol=1e-6)


def test_neither_threads_nor_an_executor_nor_a_pickle_changes_a_bit(fit):
    points = np.repeat(XX, 20, axis=0) * np.linspace(0.9, 1, 100)[:, None]
    expected = fit.predict(points, threads=1)
    with ThreadPoolExecutor(2) as pool:
        found = pickle.loads(pickle.dumps(fit)).predict(points, threads=2, executor=pool)
    for name in ("ZZ_mean", "ZZ_q1", "ZZ_s2"):
        assert_array_equal(getattr(found, name), getattr(expected, name))


def test_stacking_prefers_the_member_that_made_the_data(fit):
    assert stacked(fit.posterior, 1)[0].shares[1] > 0.8


def test_widening_scales_the_spread_of_each_sample(fits):
    mixture = blend([fits[0]] * 2, (0.5, 0.5)).posterior
    (mean, variance), wide = (m.marginals(XX, 1).moments() for m in (mixture, mixture.widened(2)))
    assert_allclose(wide, [mean, 4 * variance])


def test_main_effects_average_over_the_members(fit, fits):
    blended, *parts = (f.sensitivity(4096, ngrid=4, seed=1).ZZ_mean for f in (fit, *fits))
    assert_allclose(blended, np.tensordot(SHARES, parts, 1), rtol=0.05)
    assert not np.allclose(blended, parts[1], rtol=0.05)


def test_plots_show_the_mixture_and_the_tree_of_its_heaviest_member(fit, fits):
    plt.switch_backend("agg")
    curve = fit.plot(slice={2: 20.0}, as_="alc").axes[0].lines[0]
    x, mean = curve.get_data()
    assert_allclose(mean, fit.predict(np.c_[x, np.full(len(x), 20)]).ZZ_mean)
    assert fit.plot(gridlen=6, as_="improv").axes
    plt.close("all")
    assert (fit.params, str(fit.kept(0).tree)) == (fits[1].params, str(fits[1].kept(0).tree))
    assert_array_equal(*(pytgp.tgp_design(3, XX, f, seed=1) for f in (fit, fits[1])))


def test_validation_and_the_optimiser_take_a_model_that_returns_one():
    def model(X, Z, XX, **options):
        fits = [f(X, Z, XX, **options | {"BTE": (50, 90, 4)}) for f in (pytgp.blm, pytgp.bgp)]
        return blend(fits, (0.2, 0.8))

    checked = pytgp.cross_validate(model, X, Z, 3, seed=1, verb=0)
    assert 0.75 < checked.coverage <= 1
    assert checked.rmse < 0.5 * Z.std()
    step = pytgp.optim_step_tgp(
        lambda x: (x[0, 0] - 3) ** 2, [[0, 9]], model, refine=True, seed=1, verb=0
    )
    assert step.progress.x[0] == pytest.approx(3, abs=0.5)
