"""Predicting and drawing from a finished fit."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import pytgp
from kept_fits import AT_X, AT_XX, XX, X, fit_mcycle, mcycle_fit, mixed_data, mixed_fit
from pytgp.inputs import Coded


@pytest.fixture(scope="module")
def fit():
    return mcycle_fit()


@pytest.mark.parametrize("model", pytgp.models.MODELS.values())
def test_predict_repeats_the_numbers_of_the_fit(model):
    fit = fit_mcycle(model)
    at_xx, at_x = fit.predict(XX), fit.predict(X)
    for name, training_name in zip(AT_XX, AT_X, strict=True):
        assert_array_equal(getattr(at_xx, name), getattr(fit, name), err_msg=name)
        assert_allclose(getattr(at_x, name), getattr(fit, training_name), rtol=1e-6, atol=1e-6)


def test_a_point_does_not_depend_on_its_company_or_on_threads(fit):
    many = fit.predict(np.concatenate([np.linspace(0, 60, 3000), XX]), threads=3)
    assert_allclose(many.ZZ_q1[3000:], fit.ZZ_q1, rtol=1e-9)
    assert_array_equal(fit.predict(XX, threads=1).ZZ_q1, fit.predict(XX, threads=3).ZZ_q1)


@pytest.mark.parametrize("MAP", [True, False])
def test_threads_that_share_the_points_of_a_leaf_change_no_bit(fit, MAP):
    points = np.linspace(0, 60, 5000)
    alone, shared = (fit.predict(points, MAP=MAP, threads=count) for count in (1, 3))
    assert_array_equal(alone.ZZ_mean, shared.ZZ_mean)
    assert_array_equal(alone.ZZ_s2, shared.ZZ_s2)
    assert_allclose(alone.ZZ_s2[::50], fit.predict(points[::50], MAP=MAP).ZZ_s2, rtol=1e-9)


@pytest.mark.parametrize("noise", [True, False])
@pytest.mark.parametrize("make", [mcycle_fit, mixed_fit])
def test_summaries_are_those_of_the_weighted_mixture(make, noise):
    fit, levels = make(), [0.001, 0.3, 0.5, 0.99]
    mean, variance = fit.posterior.marginals(fit.XX, 1).inflated(noise=noise).moments()
    found = fit.predict(Coded(fit.XX, fit.schema), quantiles=levels, noise=noise)
    assert_allclose(found.ZZ_mean, fit.weights @ mean)
    assert_allclose(found.ZZ_s2, fit.weights @ (variance + (mean - found.ZZ_mean) ** 2))
    for level, quantile in zip(levels, found.ZZ_quantiles, strict=True):
        assert_allclose(fit.weights @ norm.cdf(quantile, mean, np.sqrt(variance)), level, atol=1e-6)


def test_map_uses_the_best_sample_alone(fit):
    best = fit.kept(int(fit.log_posterior.argmax()))
    found = fit.predict(XX, MAP=True)
    assert_allclose(found.ZZ_mean, best.mean(XX))
    assert_array_equal(found.ZZ_q2, best.predict(XX).ZZ_q2)
    assert_allclose(found.ZZ_q2, norm.ppf(0.95, found.ZZ_mean, np.sqrt(found.ZZ_s2)), atol=1e-4)


@pytest.mark.parametrize("noise", [True, False])
def test_draws_have_the_predicted_mean_and_covariance(fit, noise):
    points, count = np.array([10, 20, 20.5, 21, 35, 50]), 20_000
    found = fit.predict(points, zcov=True, noise=noise)
    assert_allclose(np.diag(found.ZZ_s2), fit.predict(points, noise=noise).ZZ_s2)
    centred = fit.sample(points, count, noise=noise, seed=0) - found.ZZ_mean
    assert centred.shape == (count, 6)
    products = centred[:, :, None] * centred[:, None, :]
    for values, expected in ((centred, 0), (products, found.ZZ_s2)):
        assert np.all(abs(values.mean(axis=0) - expected) < 5 * values.std(axis=0) / count**0.5)


def test_a_draw_of_the_surface_is_one_curve(fit):
    curves = fit.sample([25, 25, 25.001], 200, noise=False, seed=0)
    assert np.median(np.ptp(curves, axis=1)) < 0.01 * curves.std()
    noisy = fit.sample([25, 25, 25.001], 200, seed=0)
    assert np.median(np.ptp(noisy, axis=1)) > 0.5 * noisy.std()


def test_the_seed_alone_decides_the_draws(fit):
    assert_array_equal(fit.sample(XX, 5, seed=1), fit.sample(XX, 5, seed=1))
    assert not np.any(fit.sample(XX, 5, seed=1) == fit.sample(XX, 5, seed=2))


def test_incomplete_and_absent_points(fit):
    points = [10, np.nan, 30]
    assert np.isnan(fit.predict(points).ZZ_q1).tolist() == [False, True, False]
    assert np.isnan(fit.sample(points, 1, seed=0)).tolist() == [[False, True, False]]
    assert np.isnan(fit.kept(0).mean(points)).tolist() == [False, True, False]
    assert fit.kept(0).leaf_of(points)[1] == -1
    assert fit.predict(np.empty((0, 1))).ZZ_mean.shape == (0,)


@pytest.mark.parametrize(
    ("call", "word"),
    [
        (lambda fit: fit.predict(np.ones((3, 2))), "XX"),
        (lambda fit: fit.predict(XX, quantiles=[1.5]), "quantiles"),
        (lambda fit: fit.predict(np.ones(10**6), zcov=True), "zcov"),
        (lambda fit: fit.sample(XX, -1), "n must"),
        (lambda fit: fit.kept(200), "index"),
    ],
)
def test_bad_arguments_are_named(fit, call, word):
    with pytest.raises(ValueError, match=word):
        call(fit)


def test_kept_samples_average_to_the_fit():
    fit, points = mixed_fit(), mixed_data()[0].iloc[:6]
    samples = [fit.kept(index) for index in range(len(fit.weights))]
    assert_allclose(sum(sample.weight * sample.mean(points) for sample in samples), fit.ZZ_mean)
    assert fit.kept(-1).index == samples[-1].index


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_many_points_and_samples_stay_under_a_gigabyte():
    """VmHWM is the child's own peak, in kilobytes; ru_maxrss would start from its parent's."""
    script = """
import numpy as np, pytgp
fit = pytgp.btgp(*pytgp.datasets.load_mcycle(), BTE=(500, 1500, 1), seed=1)
assert np.isfinite(fit.predict(np.linspace(0, 60, 200_000)).ZZ_q).all()
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""
    assert int(subprocess.check_output([sys.executable, "-c", script])) < 10**6
