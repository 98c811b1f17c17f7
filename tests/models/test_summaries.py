"""Every summary agrees with many draws, and follows the units of Z. Synthetic data, far from 1."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import pytgp
from pytgp.workflows.cross_validation import score
from significance import FALSE_ALARM

pytestmark = pytest.mark.filterwarnings("ignore:.*winsorized")

rng = np.random.default_rng(0)
X = rng.random((80, 2))
POSITIVE = 2e4 * np.exp(np.sin(5 * X[:, 0]) + X[:, 1] + rng.normal(0, 0.2, len(X)))
SIGNED = POSITIVE - 2e4
POINTS = np.array([[0.3, 0.8], [0.6, 0.5], [0.95, 0.05]])
LEVELS = np.array([0.001, 0.05, 0.25, 0.5, 0.75, 0.95, 0.999])
DRAWS = 100_000

TRANSFORMS = {
    "none": (POSITIVE, None),
    "log": (POSITIVE, "log"),
    **{f"box-cox {power}": (POSITIVE, power) for power in ("auto", 0, 0.5, 1.5, 2)},
    **{f"yeo-johnson {power}": (SIGNED, power) for power in ("auto", 0, 0.5, 2)},
}
ERRORS = {"normal": {}, "student": {"errors": "student", "df": 9}}
NOISES = {
    "even": {},
    "varying": {"hetero": True},
    "known": {"noise_scale": rng.uniform(0.5, 2, len(X))},
}
CASES = list(product(TRANSFORMS, ERRORS, NOISES))
every_case = pytest.mark.parametrize("case", CASES, ids=", ".join)
# In standard errors, shared among all the comparisons in this file, which are under 100 a case.
LIMIT = stats.norm.isf(FALSE_ALARM / (2 * 100 * len(CASES)))


@cache
def fit_of(case, unit=1):
    (Z, transform), errors, noise = TRANSFORMS[case[0]], ERRORS[case[1]], NOISES[case[2]]
    run = {"BTE": (100, 160, 3), "seed": 1, "verb": 0}
    fit = pytgp.bgp(X, unit * Z, transform=transform, **errors, **noise, **run)
    assert (fit.transform is None) == (transform is None)
    return fit


def assert_mean_of(draws, expected, slack):
    """Allows for the draws' standard error, and a `slack` for the error of quadrature."""
    error = draws.std(axis=0) / np.sqrt(len(draws))
    assert (np.abs(draws.mean(axis=0) - expected) <= LIMIT * error + slack).all()


def winsorized(draws, fit, found):
    """As docs/noise.md states it."""
    median = found.ZZ_med
    lower = np.minimum(median, fit.Z.min()) - 10 * (median - found.ZZ_q1)
    upper = np.maximum(median, fit.Z.max()) + 10 * (found.ZZ_q2 - median)
    return np.clip(draws, lower, upper)


@every_case
@pytest.mark.parametrize("noise", [True, False])
def test_moments_quantiles_and_improvement_are_those_of_the_draws(case, noise):
    fit = fit_of(case)
    found = fit.predict(POINTS, noise=noise, quantiles=LEVELS, improv=True)
    draws = fit.sample(POINTS, DRAWS, noise=noise, seed=1)

    assert_allclose([found.ZZ_q1, found.ZZ_med, found.ZZ_q2], found.ZZ_quantiles[1::2], rtol=1e-4)
    error = LIMIT * np.sqrt(LEVELS * (1 - LEVELS) / DRAWS)
    # Two inequalities, since a Box-Cox power above 0 gives the value 0 a chance of its own.
    below = (draws[:, None] < found.ZZ_quantiles).mean(axis=0).T
    at_or_below = (draws[:, None] <= found.ZZ_quantiles).mean(axis=0).T
    assert (below < LEVELS + error).all()
    assert (at_or_below > LEVELS - error).all()

    draws, sd = winsorized(draws, fit, found), np.sqrt(found.ZZ_s2)
    assert_mean_of(draws, found.ZZ_mean, 0.01 * sd)
    assert_mean_of((draws - found.ZZ_mean) ** 2, found.ZZ_s2, 0.02 * sd**2)
    assert_mean_of(np.maximum(fit.Z.min() - draws, 0), found.improv.improv, 0.002 * sd)
    assert_allclose(found.ZZ_vark, fit.predict(POINTS, noise=False).ZZ_s2)


@every_case
def test_the_density_gives_the_share_of_the_draws_in_an_interval(case):
    fit = fit_of(case)
    for point, draws in zip(POINTS, fit.sample(POINTS, DRAWS, seed=1).T, strict=True):
        grid = np.linspace(*np.quantile(draws[draws != 0], [0.1, 0.9]), 201)
        density = np.exp(score(fit.posterior, np.tile(point, (len(grid), 1)), grid, 1)[0])
        is_inside = (grid[0] <= draws) & (draws <= grid[-1])
        assert_mean_of(is_inside, integrate.simpson(density, x=grid), 1e-4)


@every_case
def test_main_effects_are_those_of_drawn_surfaces(case):
    fit = fit_of(case)
    found = fit.sensitivity(256, ngrid=5, rect=[[0.1, 0.9]] * 2, seed=1)
    others = 0.1 + 0.8 * (np.arange(24) + 0.5) / 24
    for j, grid in enumerate(found.Xgrid.T):
        points = np.roll(np.array(list(product(grid, others))), j, axis=1)
        surfaces = fit.sample(points, 1000, noise=False, seed=1)
        effects = surfaces.reshape(-1, len(grid), len(others)).mean(axis=2)
        # The analysis draws one surface for each kept sample, and has its own integration error.
        error = effects.std(axis=0) / np.sqrt(len(fit.weights))
        miss = np.abs(found.ZZ_mean[:, j] - effects.mean(axis=0))
        assert (miss < LIMIT * error + 0.002 * np.ptp(fit.Z)).all()


@every_case
@pytest.mark.parametrize("unit", [2.0**-40, 2.0**30])
def test_other_units_of_z_change_only_the_units_of_the_answer(case, unit):
    fits = fit_of(case), fit_of(case, unit)
    powers = {"ZZ_mean": 1, "ZZ_q1": 1, "ZZ_q": 1, "ZZ_s2": 2, "ZZ_ks2": 2, "Ds2x": 2}
    for noise in True, False:
        one, other = (
            fit.predict(POINTS, noise=noise, zcov=True, Ds2x=True, improv=True) for fit in fits
        )
        for name, power in powers.items():
            expected = getattr(one, name) * unit**power
            assert_allclose(getattr(other, name), expected, rtol=1e-5, err_msg=name)
        assert_allclose(other.improv.improv, unit * one.improv.improv, rtol=1e-4)
        assert_array_equal(other.improv.rank, one.improv.rank)
    one, other = (fit.sensitivity(16, ngrid=3, seed=1) for fit in fits)
    assert_allclose(other.ZZ_mean, unit * one.ZZ_mean, rtol=1e-4)
    assert_allclose(other.T, one.T, atol=1e-4)
    one, other = (score(fit.posterior, X, fit.Z, 1)[0] for fit in fits)
    assert_allclose(other, one - np.log(unit), atol=1e-5)


@pytest.mark.parametrize("transform", ["log", "auto", 0])
def test_the_mean_under_a_logarithm_is_that_of_a_lognormal(transform):
    fit = fit_of(("log" if transform == "log" else f"box-cox {transform}", "normal", "even"))
    assert fit.transform.is_log
    found = fit.kept(0).predict(POINTS)
    law = stats.lognorm(np.log(found.ZZ_q2 / found.ZZ_med) / stats.norm.ppf(0.95), 0, found.ZZ_med)
    assert_allclose([found.ZZ_mean, found.ZZ_s2], [law.mean(), law.var()], rtol=1e-3)


def test_a_mean_that_does_not_exist_is_winsorized_with_a_warning():
    Z = 2e4 * np.exp(X[:, 0] + 0.8 * np.random.default_rng(1).standard_t(3, len(X)))
    options = {"transform": "log", "errors": "student", "df": 3, "pred_n": False}
    fit = pytgp.bgp(X, Z, **options, BTE=(100, 160, 3), seed=1, verb=0)
    assert "winsorized" in str(fit)
    points = np.vstack([POINTS, [[1.5, -0.5]]])
    with pytest.warns(pytgp.ModelWarning, match="mean does not exist.*winsorized"):
        found = fit.predict(points)
    assert ((found.ZZ_q1 < found.ZZ_mean) & (found.ZZ_mean < found.ZZ_q2)).all()
    draws = fit.sample(points, DRAWS, seed=1)
    assert (draws.mean(axis=0) > 10 * found.ZZ_q2).all()
    assert_allclose(found.ZZ_mean, winsorized(draws, fit, found).mean(axis=0), rtol=0.1)


@pytest.mark.filterwarnings("error")
def test_light_tails_get_no_warning():
    fit = fit_of(("log", "normal", "even"))
    assert np.isfinite(fit.predict(POINTS).ZZ_mean).all()
