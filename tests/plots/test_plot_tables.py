"""The plotting tools that return numbers: `interp_loess` and `hist2bar`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pytgp import hist2bar, interp_loess


def test_loess_recovers_a_quadratic_whatever_the_units():
    def quadratic(x, y):
        return 1 + x - 2 * x * y / 1000 + (y / 1000) ** 2

    x, y = np.random.default_rng(0).uniform(size=(2, 200)) * [[1], [5000]]
    grid = interp_loess(x, y, quadratic(x, y), gridlen=(5, 8), span=0.3)
    assert_allclose(grid.x, np.linspace(x.min(), x.max(), 5))
    assert_allclose(grid.z, quadratic(grid.x[:, None], grid.y), atol=1e-6)


@pytest.mark.parametrize(("degree", "count"), [(0, 1), (1, 3), (2, 6)])
def test_loess_is_tricube_weighted_least_squares(degree, count):
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=(2, 100))
    y = rng.permutation(x)  # equal spreads, so distances need no scaling
    grid = interp_loess(x, y, z, gridlen=5, span=0.5, degree=degree)
    u, v = x - grid.x[1], y - grid.y[2]
    distance = np.hypot(u, v)
    root = np.clip(1 - (distance / np.sort(distance)[49]) ** 3, 0, None) ** 1.5
    terms = np.column_stack([np.ones(100), u, v, u * u, u * v, v * v])[:, :count]
    expected = np.linalg.lstsq(terms * root[:, None], z * root, rcond=None)[0][0]
    assert grid.z[1, 2] == pytest.approx(expected)


def test_loess_averages_replicates_and_skips_missing_points():
    x, y = np.repeat([[0.0, 0, 1, 1], [0, 1, 0, 1]], 21, axis=1)
    z = x + 2 * y + np.tile([-1, 1] * 10 + [np.nan], 4)
    grid = interp_loess(x, y, z, gridlen=3)
    assert_allclose(grid.z[::2, ::2], [[0, 2], [1, 3]], atol=1e-6)
    assert grid.z[1, 1] == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1], [0, 1], [0]), "one length"),
        (([0, 1], [2, 2], [0, 1]), "y must take"),
        (([0, np.inf], [0, 1], [0, 1]), "x is infinite at row 1"),
        (([0, 1], [0, 1], [[0, 1]]), "z must be a vector"),
        (([0, 1], [0, 1], ["a", "b"]), "z must hold numbers"),
        (([0, 1], [0, 1], [0, 1], (2, 2, 2)), "gridlen"),
        (([0, 1], [0, 1], [0, 1], 2, 0.5, 3), "degree"),
    ],
)
def test_loess_names_bad_input(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        interp_loess(*arguments)


def test_hist2bar_counts_each_column_and_keeps_gaps():
    values, counts = hist2bar([[2, 5], [2, 3], [3, 5]])
    assert_array_equal(values, [2, 3, 4, 5])
    assert_array_equal(counts, [[2, 1, 0, 0], [0, 1, 0, 2]])
    assert_array_equal(hist2bar([-1, 1]).counts, [[1, 0, 1]])


@pytest.mark.parametrize("x", [[], [1.5], [np.nan], [np.inf], [[[1]]], [0, 10**15], ["a"]])
def test_hist2bar_refuses(x):
    with pytest.raises((TypeError, ValueError), match=r"^x"):
        hist2bar(x)
