"""Cross-validation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

import pytgp
from kept_fits import X, Z, mixed_data

QUICK = {"BTE": (100, 300, 2), "seed": 1, "verb": 0}


def test_scores_of_a_synthetic_line_with_known_noise():
    rng = np.random.default_rng(0)
    x, noise = rng.uniform(size=1000), rng.normal(0, 2, 1000)
    found = pytgp.cross_validate(pytgp.blm, x, 30 * x + noise, folds=4, level=0.8, **QUICK)
    assert_allclose(found.coverage, 0.8, atol=0.04)
    assert_allclose(found.rmse, noise.std(), rtol=0.01)
    assert_allclose(found.log_score, norm.logpdf(noise, 0, 2).mean(), atol=0.02)
    assert_allclose(found.upper - found.lower, 2 * norm.ppf(0.9) * noise.std(), rtol=0.06)
    assert np.bincount(found.fold).tolist() == [250] * 4
    assert_allclose(found.pit, norm.cdf(noise, 0, noise.std()), atol=0.06)
    assert_allclose(found.coverage_at([0.2, 0.5, 0.95]), [0.2, 0.5, 0.95], atol=0.05)
    assert found.coverage_at(0.8) == found.coverage


def test_a_row_never_sees_its_own_response():
    changed = Z + 1000 * (np.arange(133) == 40)
    one, other = (pytgp.cross_validate("btlm", X, z, 3, **QUICK) for z in (Z, changed))
    assert_array_equal(one.mean == other.mean, one.fold == one.fold[40])


def test_the_treed_gp_covers_the_motorcycle_data_and_beats_a_line():
    treed, line = (pytgp.cross_validate(m, X, Z, 5, **QUICK) for m in ("btgp", "blm"))
    assert 0.82 < treed.coverage < 0.98
    assert treed.rmse < 0.7 * line.rmse
    assert treed.log_score > line.log_score + 0.5
    assert_array_equal(treed.fold, line.fold)


def test_incomplete_rows_and_lone_levels_are_not_scored():
    frame, response = mixed_data()
    frame.loc[0, "site"] = "lone"
    with pytest.warns(UserWarning, match="missing"), pytest.warns(UserWarning, match="'lone'"):
        found = pytgp.cross_validate(pytgp.btlm, frame, response, 3, **QUICK)
    assert np.flatnonzero(found.fold < 0).tolist() == [0, 7]
    assert_array_equal(np.isnan(found.mean), found.fold < 0)
    assert_array_equal(found.observed, np.where(found.fold < 0, np.nan, response))
    assert (found.coverage_at(found.level), found.response) == (found.coverage, "effect")
    assert np.isfinite([found.rmse, found.log_score]).all()


@pytest.mark.parametrize(
    "bad",
    [
        {"folds": 1},
        {"folds": 134},
        {"level": 1},
        {"model": "tgp"},
        {"executor": 4},
        {"XX": X},
        {"bpriour": "b0"},
    ],
)
def test_bad_arguments_are_named(bad):
    with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
        pytgp.cross_validate(**{"model": pytgp.blm, "X": X, "Z": Z} | bad)
