"""Whole fits, in the user's units, against the dense equations applied to their kept samples."""

import numpy as np
import pytest
from scipy import stats

import pytgp
from problems import Problem, synthetic

SHORT_LADDER = pytgp.default_itemps(m=3, k_min=0.7)


@pytest.mark.parametrize(
    ("model", "keywords", "problem"),
    [
        (pytgp.blm, {}, {"leaf": "linear"}),
        (pytgp.bcart, {}, {"leaf": "linear", "constant_mean": True}),
        (pytgp.btlm, {"bprior": "bmzt"}, {"leaf": "linear"}),
        (pytgp.bgp, {"corr": "matern", "nu": 0.8}, {}),
        (pytgp.bgpllm, {"corr": "sim", "bprior": "bmle"}, {"leaf": "llm"}),
        (pytgp.btgp, {"corr": "exp", "power": 1.5, "bprior": "b0not"}, {}),
        (pytgp.btgpllm, {"bprior": "b0", "itemps": SHORT_LADDER}, {"leaf": "llm"}),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_every_output(model, keywords, problem):
    rng = np.random.default_rng(0)
    X, Z = synthetic(rng, 40, 2, repeats=8)
    X, Z, XX = X * [3, 50] - 7, 20 * Z + 100, rng.uniform(-0.1, 1.1, (9, 2)) * [3, 50] - 7
    fit = model(
        X, Z, XX, BTE=(300, 600, 15), zcov=True, Ds2x=True, improv=True, seed=1, verb=0, **keywords
    )

    n, weights, both, scale = len(X), fit.weights, np.vstack([X, XX]), np.ptp(Z)
    unit = (both - both.min(axis=0)) / np.ptp(both, axis=0)
    stated = {name: value for name, value in keywords.items() if name != "itemps"}
    reference = Problem(unit[:n], (Z - Z.mean()) / scale, **problem, **stated)
    mean, covariance, noise = reference.dense_prediction(fit.samples.arrays, unit)
    mean, covariance, noise = Z.mean() + scale * mean, scale**2 * covariance, scale**2 * noise
    variance = np.diagonal(covariance, axis1=1, axis2=2) + noise
    sd = np.sqrt(variance)
    surface = np.tensordot(weights, covariance, 1) + np.cov(mean.T, aweights=weights, ddof=0)

    def check(actual, expected):
        np.testing.assert_allclose(actual, expected, rtol=1e-7, atol=1e-7)

    def field(name):
        return np.concatenate([getattr(fit, f"Zp_{name}"), getattr(fit, f"ZZ_{name}")])

    check(field("mean"), weights @ mean)
    check(field("ks2"), weights @ variance)
    check(field("vark"), np.diag(surface))
    s2 = np.block([[fit.Zp_s2, fit.ZpZZ_s2], [fit.ZpZZ_s2.T, fit.ZZ_s2]])
    check(s2, surface + np.diag(weights @ noise))
    for name, probability in ("q1", 0.05), ("med", 0.5), ("q2", 0.95):
        check(weights @ stats.norm.cdf(field(name), mean, sd), probability)
    check(fit.Ds2x, weights @ (np.mean(covariance[:, n:, n:] ** 2, axis=1) / variance[:, n:]))
    gain = (Z.min() - mean) / sd
    improvement = sd * (gain * stats.norm.cdf(gain) + stats.norm.pdf(gain))
    check(fit.improv.improv, weights @ improvement[:, n:])
