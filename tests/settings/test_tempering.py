"""Ladders, importance weights, and tempered fits."""

import json

import numpy as np
import pytest
from scipy.stats import norm

import pytgp
from pytgp import ITemps, default_itemps
from pytgp.engine.mcmc.weights import effective_size, importance_weights
from pytgp.settings.ladder import as_itemps


@pytest.mark.parametrize(
    ("spacing", "printed_by_r"),
    [
        ("geometric", [1, 0.562341325190349, 0.316227766016838, 0.177827941003892, 0.1]),
        ("harmonic", [1, 0.307692307692308, 0.181818181818182, 0.129032258064516, 0.1]),
        ("sigmoidal", [1, 0.957415149532118, 0.775931041577814, 0.38015059752205, 0.1]),
    ],
)
def test_ladders_are_those_of_r(spacing, printed_by_r):
    ladder = default_itemps(5, spacing)
    np.testing.assert_allclose(ladder.k, printed_by_r, rtol=1e-12)
    np.testing.assert_allclose(ladder.pk, 0.2)
    assert (ladder.c0n0, ladder.lambda_) == ((100, 1000), "opt")


def test_one_rung_is_importance_sampling():
    assert default_itemps(1, k_min=0.7).k.tolist() == [0.7]


def test_the_forms_of_itemps():
    ladder = ITemps([1, 0.5, 0.3], pk=[1, 2, 4], lambda_="st")
    assert as_itemps(json.loads(json.dumps(ladder.to_json()))) == ladder
    assert as_itemps({"k": ladder.k, "pk": ladder.pk, "lambda": "st"}) == ladder
    assert as_itemps([1, 0.5, 0.3]) == ITemps(ladder.k) != ladder
    assert as_itemps(None).k.tolist() == [1]


@pytest.mark.parametrize(
    "value",
    [
        [],
        [1, 0],
        [2, 1],
        [0.5, 1],
        [1, 1],
        {"pk": [1]},
        {"k": [1], "heat": 1},
        {"k": [1, 0.5], "pk": [1]},
        {"k": [1, 0.5], "pk": [0, 0]},
        {"k": [1, 0.5], "c0n0": [-1, 1]},
        {"k": [1, 0.5], "lambda_": "best"},
    ],
)
def test_a_bad_ladder_is_named(value):
    with pytest.raises(ValueError, match="itemps"):
        as_itemps(value)


@pytest.mark.parametrize(
    "bad",
    [{"m": 0}, {"type": "even"}, {"k_min": 0}, {"k_min": 1}],
)
def test_default_itemps_names_a_bad_argument(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))}"):
        default_itemps(**bad)


@pytest.mark.parametrize(
    ("lambda_", "expected"),
    [("opt", [5, 5, 2, 6]), ("naive", [2, 2, 1, 3]), ("st", [1, 1, 0, 0])],
)
def test_weights_of_a_small_example(lambda_, expected):
    # The rungs have effective sizes 2 and 1.6. A constant within a rung must not matter.
    logs = [0, 0, -2000, -2000 + np.log(3)]
    weights = importance_weights([0, 0, 2, 2], logs, default_itemps(3, lambda_=lambda_))
    np.testing.assert_allclose(weights, np.divide(expected, np.sum(expected)))


def test_st_says_when_the_first_rung_has_no_sample():
    with pytest.warns(UserWarning, match="first rung"):
        weights = importance_weights([2, 1], [0, 0], default_itemps(3, lambda_="st"))
    assert weights.tolist() == [0, 1]


def test_weights_recover_a_normal_and_opt_wastes_least():
    rng = np.random.default_rng(1)
    rung = rng.integers(6, size=60_000)
    k = default_itemps(6).k[rung]
    x = rng.normal(size=len(k)) / np.sqrt(k)
    sizes = {}
    for lambda_ in ("opt", "naive", "st"):
        weights = importance_weights(rung, (k - 1) * x**2 / 2, default_itemps(6, lambda_=lambda_))
        sizes[lambda_] = effective_size(weights)
        assert weights @ x**2 == pytest.approx(1, abs=4 * np.sqrt(2 / sizes[lambda_]))
    assert sizes["opt"] > sizes["naive"] > sizes["st"]


X = np.linspace(0, 1, 30)
Z = np.sin(5 * X) + np.random.default_rng(1).normal(0, 0.15, 30)
XX = np.linspace(0.02, 0.98, 9)


def fit_with(itemps, model=pytgp.btgp, BTE=(1000, 13000, 3), **options):
    return model(X, Z, XX, BTE=BTE, itemps=itemps, pred_n=False, verb=0, seed=1, **options)


@pytest.mark.parametrize(
    ("bprior", "lambda_"), [("bflat", "opt"), ("b0", "opt"), ("bflat", "naive"), ("b0", "st")]
)
def test_tempered_and_plain_runs_agree(bprior, lambda_):
    plain = fit_with(None, bprior=bprior)
    tempered = fit_with(default_itemps(5, k_min=0.4, lambda_=lambda_), bprior=bprior)
    for field in ("ZZ_mean", "ZZ_q1", "ZZ_q2"):
        distance = np.abs(getattr(tempered, field) - getattr(plain, field))
        assert distance.max() < 0.03 * plain.ZZ_q.mean()
    assert plain.ess == pytest.approx(4000)
    assert 400 < tempered.ess < 4000


def test_the_adapted_pseudo_prior_spreads_the_visits():
    fit = fit_with(default_itemps(8, k_min=0.2))
    visits = np.bincount(np.ravel(fit.samples["rung"]), minlength=8)
    assert visits.min() > visits.mean() / 3
    assert fit.itemps.pk.max() > 10 * fit.itemps.pk.min()


def test_the_hottest_rung_is_proper_under_the_flat_prior():
    fit = fit_with(default_itemps(6, k_min=1e-3), BTE=(200, 1400, 2), s2_lam="fixed")
    assert np.any(fit.samples["rung"] == 5)
    assert np.isfinite([fit.ZZ_mean, fit.ZZ_s2, fit.ZZ_q]).all()


@pytest.fixture(scope="module")
def hot_fit():
    """A fit whose unweighted samples are far too noisy."""
    return fit_with(default_itemps(6, k_min=0.1), pytgp.bgp, (500, 3500, 3))


def test_summaries_are_those_of_the_weighted_mixture(hot_fit):
    mean, variance = hot_fit.posterior.marginals(XX[:, None], 1).moments()
    weights = hot_fit.weights
    np.testing.assert_allclose(hot_fit.ZZ_mean, weights @ mean, atol=1e-6)
    spread = weights @ (variance + (mean - hot_fit.ZZ_mean) ** 2)
    np.testing.assert_allclose(hot_fit.ZZ_s2, spread, rtol=1e-5)
    for field, level in (("ZZ_q1", 0.05), ("ZZ_med", 0.5), ("ZZ_q2", 0.95)):
        below = weights @ norm.cdf(getattr(hot_fit, field), mean, np.sqrt(variance))
        np.testing.assert_allclose(below, level, atol=1e-4)
    np.testing.assert_allclose(hot_fit.predict(XX).ZZ_s2, spread, rtol=1e-5)
    assert np.all(variance.mean(axis=0) > 1.3 * spread)


def test_draws_respect_the_weights(hot_fit):
    draws = hot_fit.sample(XX, 5000, seed=1)
    np.testing.assert_allclose(draws.var(axis=0), hot_fit.ZZ_s2, rtol=0.1)


def test_a_saved_fit_keeps_its_weights(hot_fit, tmp_path):
    hot_fit.save(tmp_path / "fit.npz")
    loaded = pytgp.load(tmp_path / "fit.npz")
    np.testing.assert_array_equal(loaded.weights, hot_fit.weights)
    np.testing.assert_array_equal(loaded.predict(XX).ZZ_q2, hot_fit.predict(XX).ZZ_q2)
    assert loaded.itemps == hot_fit.itemps
