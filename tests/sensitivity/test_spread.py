"""The samples of the indices carry all the uncertainty of the surface."""

import numpy as np
import pytest

import pytgp
from pytgp.sensitivity import sobol

CUBE = [(0, 1)] * 3


def twisted(X):
    return X[:, 0] + 2 * X[:, 1] + 3 * X[:, 0] * X[:, 2]


def wavy(X):
    return np.sin(4 * np.pi * X[:, 0]) + 2 * X[:, 1] * X[:, 2]


def indices_of(surfaces, size, rng):
    """Return (surfaces, 6): S and T of whatever `surfaces` gives on a crossed design."""
    values = surfaces(sobol.crossed_design(sobol.paired_uniforms(size, 3, rng)))
    return np.hstack(sobol.indices(values.reshape(-1, 5, size)))


def small_fit(function, rows, rounds, rng):
    X = pytgp.lhs(rows, CUBE, seed=rng)
    Z = function(X) + rng.normal(0, 0.2, rows)
    return pytgp.bgp(X, Z, BTE=(200, 200 + rounds, 10), verb=0, seed=rng)


def test_the_indices_are_distributed_as_those_of_whole_drawn_surfaces():
    rng = np.random.default_rng(1)
    fit = small_fit(wavy, 14, 1600, rng)

    def drawn(XX):
        return fit.sample(XX, 20, noise=False, seed=rng)

    whole = np.vstack([indices_of(drawn, 128, rng) for _ in range(8)])
    result = fit.sensitivity(128, rect=CUBE, ngrid=2, seed=rng)
    found = np.hstack([result.S, result.T])
    assert found.mean(axis=0) == pytest.approx(whole.mean(axis=0), abs=0.1)
    assert 0.8 < found.std(axis=0).mean() / whole.std(axis=0).mean() < 1.5
    # Most of what a few runs leave unknown is interaction, which the mean surfaces lack.
    interaction = np.repeat([-1, 1], 3)
    assert np.mean(found @ interaction) == pytest.approx(np.mean(whole @ interaction), abs=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(("function", "rows"), [(twisted, 20), (wavy, 30)])
def test_intervals_cover_the_truth_in_repeated_small_designs(function, rows):
    rng = np.random.default_rng(1)
    truth, covered = indices_of(function, 2**15, rng)[0], []
    for _ in range(100):
        result = small_fit(function, rows, 800, rng).sensitivity(256, rect=CUBE, ngrid=2, seed=rng)
        low, high = np.quantile(np.hstack([result.S, result.T]), [0.05, 0.95], axis=0)
        covered.append((low <= truth) & (truth <= high))
    first_order, total = np.reshape(covered, (-1, 2, 3)).mean(axis=(0, 2))
    assert min(first_order, total) >= 0.8, (first_order, total)
