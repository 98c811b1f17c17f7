"""Known, varying and heavy-tailed noise, and transforms, as a user meets them. Synthetic data."""

from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pytgp
from kept_fits import assert_same_fit
from pytgp.models import MODELS
from significance import assert_uniform

QUICK = {"BTE": (300, 600, 10), "seed": 1, "verb": 0}
SHORT = {"BTE": (20, 40, 4), "seed": 1, "verb": 0}
x = np.random.default_rng(0).random(150)
xx = np.linspace(0.05, 0.95, 19)
normal = np.random.default_rng(1).normal(size=len(x))
scale = np.random.default_rng(2).choice([0.02, 1.0], len(x))


def truth(x):
    return np.sin(8 * x)


def error(fit):
    return np.sqrt(np.mean((fit.predict(xx).ZZ_mean - truth(xx)) ** 2))


@cache
def known_fit():
    return pytgp.btgp(x, truth(x) + scale * normal, xx, noise_scale=scale, **QUICK)


def test_known_noise_is_trusted_row_by_row():
    fit = known_fit()
    assert error(fit) < 0.02 < error(pytgp.btgp(x, fit.Z, **QUICK)) / 3
    assert_allclose(np.sqrt(fit.Zp_s2 - fit.Zp_vark), scale, rtol=0.25)
    assert_allclose(fit.predict().ZZ_q1, fit.Zp_q1, rtol=1e-6, atol=1e-8)
    assert_array_equal(fit.noise_scale, scale)


def test_new_rows_use_the_training_divisor():
    fit = known_fit()
    assert_allclose(fit.predict(xx, noise_scale=stats.gmean(scale)).ZZ_q, fit.ZZ_q)
    asked = np.linspace(0.5, 3, len(xx))
    found = fit.predict(xx, noise_scale=asked)
    assert_allclose(np.sqrt(found.ZZ_s2 - found.ZZ_vark), asked, rtol=0.25)
    draws = fit.sample(xx, 4000, noise_scale=asked, seed=1)
    assert_allclose(draws.std(axis=0), np.sqrt(found.ZZ_s2), rtol=0.06)
    quiet, loud = (fit.predict(xx, noise_scale=s, Ds2x=True).Ds2x for s in (0.01, 1))
    assert (quiet > 10 * loud).all()

    more = fit.update([0.5, 0.6], truth(np.array([0.5, 0.6])), noise_scale=[1e-3, 50], **SHORT)
    assert more.posterior.data.noise.unit == fit.posterior.data.noise.unit
    assert more.Zp_q[-1] > 1000 * more.Zp_q[-2]


def test_only_the_ratios_of_the_scales_count():
    fits = [pytgp.btlm(x, normal, xx, noise_scale=k * scale, **SHORT) for k in (1, 1024)]
    assert_allclose(fits[0].ZZ_q, fits[1].ZZ_q, rtol=1e-6)


def test_repeated_inputs_keep_their_own_scales():
    fit = pytgp.bgp(x.round(1), truth(x.round(1)) + scale * normal, noise_scale=scale, **QUICK)
    assert_allclose(np.sqrt(fit.Zp_s2 - fit.Zp_vark), scale, rtol=0.25)


def test_cross_validation_and_the_regressor_take_the_scales():
    Z = known_fit().Z
    scores = pytgp.cross_validate("bgp", x, Z, 5, noise_scale=scale, **QUICK)
    assert_uniform({"precise": scores.pit[scale < 1], "noisy": scores.pit[scale == 1]})
    pytest.importorskip("sklearn")
    weights = np.append(scale**-2, 0)
    model = pytgp.TreedGPRegressor(BTE=SHORT["BTE"], random_state=1)
    model.fit(np.append(x, 0.5)[:, None], np.append(Z, 1e3), sample_weight=weights)
    direct = pytgp.btgp(x, Z, noise_scale=scale, **SHORT)
    assert_allclose(model.predict(xx[:, None]), direct.predict(xx).ZZ_mean, rtol=1e-6)
    with pytest.raises(ValueError, match=r"sample_weight.*row 1\b"):
        model.fit(x[:3, None], Z[:3], sample_weight=[1, -1, 1])


@pytest.mark.parametrize("bad", [0, -1, np.nan, None, np.inf])
def test_a_bad_scale_is_refused_by_its_row(bad):
    spoiled = [*scale[:7], bad, *scale[8:]]
    fit = known_fit()
    for call in (
        lambda: pytgp.blm(x, normal, noise_scale=spoiled),
        lambda: fit.predict(x, noise_scale=spoiled),
        lambda: fit.sample(x, noise_scale=spoiled),
        lambda: fit.update(x, normal, noise_scale=spoiled),
        lambda: pytgp.cross_validate("blm", x, normal, noise_scale=spoiled),
    ):
        with pytest.raises(ValueError, match=r"noise_scale.*row 7\b"):
            call()


@pytest.mark.filterwarnings("ignore:1 of 150 rows")
def test_a_failed_run_needs_no_scale():
    gap = np.where(np.arange(len(x)) == 7, np.nan, 1)
    fit = pytgp.bgp(x, normal * gap, noise_scale=scale * gap, errors="student", trace=True, **SHORT)
    assert np.flatnonzero(np.isnan(fit.outlyingness)).tolist() == [7]
    assert np.isfinite(fit.predict().ZZ_q).all()
    assert np.isfinite(fit.trace.preds["Zp"]).all()


REFUSALS = {
    "149 values.*150 rows": lambda: pytgp.bgp(x, normal, noise_scale=scale[1:]),
    "a single value": lambda: pytgp.bgp(x, normal, noise_scale=0.1),
    "row 0, under 1e-05": lambda: pytgp.bgp(x, normal, noise_scale=[1e-9, *scale[1:]]),
    "noise=False": lambda: known_fit().predict(xx, noise=False, noise_scale=1),
    "X_more": lambda: known_fit().update(noise_scale=1),
    "df has no meaning": lambda: pytgp.bgp(x, normal, df=5),
    "df must be above 2": lambda: pytgp.bgp(x, normal, errors="student", df=2),
    "student.*itemps": lambda: pytgp.bgp(x, normal, errors="student", itemps=[0.5]),
    r"positive Z.*row 3\b": lambda: pytgp.blm(x, [1, 2, 3, 0, *scale[4:]], transform="log"),
    r"positive Z.*row 149\b": lambda: pytgp.cross_validate(
        "blm", x, [*scale[1:], -1], transform="log"
    ),
    "'nug'.*noise_scale.*nug_p": lambda: pytgp.bgp(x, normal, nug=0.1),
    "'alpha'.*noise_scale": lambda: pytgp.btlm(x, normal, alpha=0.1),
    "'neighbors'.*only to bgp": lambda: pytgp.btlm(x, normal, neighbors=30),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_the_cause(message):
    with pytest.raises((ValueError, TypeError), match=message):
        REFUSALS[message]()


@pytest.mark.parametrize("model", ["blm", "bgp", "btgp"])
def test_varying_noise_is_found_within_a_leaf(model):
    sd = np.exp(3 * x - 3)
    fit = MODELS[model](x, x + sd * normal, xx, hetero=True, **QUICK)
    assert_allclose(np.log(fit.ZZ_s2 - fit.ZZ_vark) / 2, 3 * xx - 3, atol=0.45)
    far = fit.predict([1, 5])
    assert_allclose(*(far.ZZ_s2 - far.ZZ_vark), rtol=1e-6)


@cache
def robust_fit():
    wild = np.where(np.arange(len(x)) < 8, 9 * np.sign(normal), 0)
    return pytgp.btgp(x, truth(x) + 0.1 * normal + wild, xx, errors="student", **QUICK)


def test_wild_rows_are_discounted_named_and_marked():
    fit = robust_fit()
    assert error(fit) < 0.06
    assert_array_equal(fit.outliers, np.arange(8))
    assert fit.outlyingness[:8].min() > 100 * np.median(fit.outlyingness)
    assert "8 outliers" in str(fit)
    ax = Figure().subplots()
    fit.plot(layout="surf", ax=ax)
    [rings] = (each for each in ax.collections if each.get_label() == "outlier")
    assert_array_equal(rings.get_offsets(), np.column_stack([x, fit.Z])[:8])
    assert_array_equal(fit.update([0.5], [-30.0], **QUICK).outliers, [*range(8), len(x)])
    assert known_fit().outliers is None


def test_auto_keeps_a_plain_response_and_logs_a_multiplicative_one():
    plain = pytgp.bgp(x, 3 + truth(x) + 0.1 * normal, transform="auto", **SHORT)
    assert plain.transform is None
    Z = np.exp(6 * x + truth(x) + 0.2 * normal)
    logged = pytgp.bgp(x, Z, xx, transform="auto", **QUICK)
    assert logged.transform.power == 0
    assert_allclose(logged.ZZ_med, np.exp(6 * xx + truth(xx)), rtol=0.2)
    assert logged.update([0.5], [2.0], **SHORT).transform == logged.transform
    assert logged.update([0.5], [-1.0], **SHORT).transform.family == "yeo-johnson"


def test_a_log_fit_is_the_fit_of_the_log():
    Z = np.exp(truth(x) + 0.3 * normal)
    fit, of_log = (
        pytgp.btgp(x, Z, xx, transform="log", **SHORT),
        pytgp.btgp(x, np.log(Z), xx, **SHORT),
    )
    assert_allclose([fit.ZZ_q1, fit.Zp_med[:19]], np.exp([of_log.ZZ_q1, of_log.Zp_med[:19]]))
    scores = pytgp.cross_validate("bgp", x, Z, 3, transform="log", **SHORT)
    scores_of_log = pytgp.cross_validate("bgp", x, np.log(Z), 3, **SHORT)
    assert_allclose(scores.log_density, scores_of_log.log_density - np.log(Z), atol=1e-8)


SKEWED = (1.5 + truth(x) / 2 + 0.25 * normal) ** 4


@pytest.mark.parametrize("transform", ["log", "auto"])
def test_the_covariance_under_a_transform_is_that_of_the_draws(transform):
    fit = pytgp.bgp(x, SKEWED, transform=transform, **QUICK)
    surfaces = fit.sample([0.55, 0.6], 400_000, noise=False, seed=2)
    covariance = fit.predict([0.55, 0.6], noise=False, zcov=True).ZZ_s2
    assert_allclose(covariance, np.cov(surfaces.T), rtol=0.03)


@pytest.mark.filterwarnings("ignore:.*winsorized")
@pytest.mark.parametrize("model", MODELS)
def test_all_the_options_together_on_every_model(model, tmp_path):
    options = {"noise_scale": scale, "hetero": True, "errors": "student", "transform": "auto"}
    outputs = {"Ds2x": True, "improv": (1, 3), "zcov": True, "trace": True, "R": 2}
    fit = MODELS[model](x, SKEWED, xx, **options, **outputs, **SHORT, threads=1)
    assert_same_fit(fit, MODELS[model](x, SKEWED, xx, **options, **outputs, **SHORT, threads=3))
    fit.save(tmp_path / "fit.npz")
    loaded = pytgp.load(tmp_path / "fit.npz")
    assert_same_fit(fit, loaded)
    assert_same_fit(*(each.update(xx, 1 + xx, noise_scale=2, **SHORT) for each in (fit, loaded)))
    for values in (fit.ZZ_s2, fit.Ds2x, fit.sensitivity(16).S, *fit.trace.preds.values()):
        assert np.isfinite(values).all()
