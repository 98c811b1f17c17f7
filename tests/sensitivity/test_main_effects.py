import numpy as np
import pytest

import pytgp

SQUARE = [(0, 1)] * 2
RUN = {"BTE": (200, 600, 10), "verb": 0, "seed": 1}


def fit_to(function, rows, noise, model=pytgp.bgp):
    rng = np.random.default_rng(0)
    X = pytgp.lhs(rows, SQUARE, seed=rng)
    return model(X, function(*X.T) + rng.normal(0, noise, rows), **RUN)


@pytest.fixture(scope="module")
def wave():
    return fit_to(lambda a, b: np.sin(4 * np.pi * a) + b, 80, 0.01)


def test_a_wave_keeps_its_height_and_lies_in_its_band(wave):
    result = wave.sensitivity(256, rect=SQUARE, seed=1)
    a, b = result.Xgrid.T
    truth = np.column_stack([np.sin(4 * np.pi * a) + 0.5, b])
    assert np.abs(result.ZZ_mean - truth).mean(axis=0).max() < 0.02
    assert np.abs(result.ZZ_mean - truth).max() < 0.15  # at an end, beyond the last run
    assert np.mean((result.ZZ_q1 <= truth) & (truth <= result.ZZ_q2)) > 0.6
    assert np.median(result.ZZ_q2 - result.ZZ_q1) < 0.1


def test_a_span_smooths_a_wave_but_not_a_line(wave):
    result = wave.sensitivity(64, rect=SQUARE, span=0.5, seed=1)
    assert result.par.span == 0.5
    assert np.ptp(result.ZZ_mean[25:75, 0]) < 1
    assert result.ZZ_mean[:, 1] == pytest.approx(result.Xgrid[:, 1], abs=0.06)


def test_an_effect_is_the_surface_averaged_over_the_other_inputs_distribution():
    fit = fit_to(lambda a, b: np.sin(6 * a * b), 50, 0.01)
    inputs = {"rect": SQUARE, "shape": [1, 4], "mode": [0.5, 0.2]}
    result = fit.sensitivity(512, ngrid=5, seed=1, **inputs)
    others = pytgp.lhs(400, seed=1, **inputs)
    for (row, j), x in np.ndenumerate(result.Xgrid):
        surface = fit.predict(np.where(np.arange(2) == j, x, others)).ZZ_mean
        assert result.ZZ_mean[row, j] == pytest.approx(surface.mean(), abs=0.03)


def test_a_jump_stays_a_jump():
    fit = fit_to(lambda a, b: (a > 0.5) + b, 100, 0.01, pytgp.btlm)
    effect = fit.sensitivity(128, rect=SQUARE, ngrid=21, seed=1).ZZ_mean[:, 0]
    # The fit's own jump, since a short chain may not have found the true cut.
    across = np.linspace(0, 1, 200)
    left, right = (fit.predict([(a, b) for b in across]).ZZ_mean.mean() for a in (0.45, 0.55))
    assert effect[11] - effect[9] == pytest.approx(right - left, abs=0.05)
