"""Verdicts on random output, from independent replicates only.

Neither needs an estimate of autocorrelation, so retuning a proposal does not change their level.
Each call wrongly fails about once in 1 / FALSE_ALARM seeds, by Bonferroni's bound.
"""

import numpy as np
import pytest
from scipy import stats

FALSE_ALARM = 1e-4


def quick_and_slow(names, slow_only=()):
    """Gives a test each `name`, with a `length` of 1 and, among the slow tests, of 6."""
    quick = [(name, 1) for name in names if name not in slow_only]
    slow = [pytest.param(name, 6, marks=pytest.mark.slow) for name in names]
    return pytest.mark.parametrize(("name", "length"), quick + slow)


def assert_means(by_chain, expected, largest_error):
    """A t test of each statistic, from its mean in each of several independent chains.

    A chain that mixes badly would pass through its wide errors, so those are bounded too.
    """
    names = list(by_chain)
    values = np.array([by_chain[name] - expected[name] for name in names])
    chains = values.shape[1]
    errors = values.std(axis=1, ddof=1) / np.sqrt(chains)
    limit = stats.t.isf(FALSE_ALARM / (2 * len(names)), chains - 1)
    wrong = {
        name: f"{gap:+.5f} with standard error {error:.5f}"
        for name, gap, error in zip(names, values.mean(axis=1), errors, strict=True)
        if not abs(gap) <= limit * error + 1e-12
    }
    assert not wrong, f"off target by more than {limit:.1f} standard errors: {wrong}"
    assert errors.max() < largest_error, f"{names[errors.argmax()]} mixes badly: {errors.max()}"


def assert_uniform(uniforms):
    """A Kolmogorov-Smirnov test of each named array of independent values."""
    p_values = {name: stats.kstest(values, "uniform").pvalue for name, values in uniforms.items()}
    wrong = {name: p for name, p in p_values.items() if not p > FALSE_ALARM / len(p_values)}
    assert not wrong, f"off target, with these p-values of uniformity: {wrong}"
