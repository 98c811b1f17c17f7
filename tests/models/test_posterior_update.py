"""Continuing a fit, with and without new rows."""

import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pytgp
from kept_fits import XX, X, Z, assert_same_fit, fit_mcycle, mcycle_fit, mixed_fit

SHORT = {"BTE": (0, 20, 1), "seed": 1, "verb": 0}


def test_update_is_repeatable_and_leaves_the_fit_alone():
    fit = mcycle_fit()
    before = copy.deepcopy(fit)
    more = fit.update([12.0, 61.0], [-3.0, 2.0], **SHORT)
    assert_same_fit(more, fit.update([12.0, 61.0], [-3.0, 2.0], **SHORT, threads=1))
    assert_same_fit(fit, before)
    assert_array_equal(more.Z, [*Z, -3, 2])
    assert_array_equal(more.XX, fit.XX)
    assert (more.R, more.params, more.n_leaves.shape) == (2, fit.params, (2, 20))


@pytest.mark.parametrize("more", [(), ([-300.0, 500.0], [0.0, 40.0])], ids=["same", "wider box"])
def test_chains_start_from_their_last_trees(more):
    x = np.linspace(0, 100, 120)  # synthetic: six steps, which no chain finds in one round
    z = 10 * np.floor(x / 16.7) + np.random.default_rng(0).normal(0, 0.1, 120)
    fit = pytgp.bcart(x, z, BTE=(1500, 1510, 1), R=2, seed=1, verb=0)
    after = fit.update(*more, BTE=(0, 1, 1), seed=2, verb=0)
    for chain in range(2):
        old, new = (k.parts[1:, 0, 0] for k in (fit.kept(10 * chain + 9), after.kept(chain)))
        assert len(old) >= 5
        assert np.sum(abs(old[:, None] - new).min(axis=1) < x[1]) >= len(old) - 2


def test_an_update_agrees_with_a_fit_of_all_the_rows():
    early = X[:, 0] < 30
    settings = {"BTE": (500, 2500, 4), "R": 2, "seed": 1, "verb": 0}
    part = pytgp.btgp(X[early], Z[early], **settings)
    updated = part.update(X[~early], Z[~early], XX=XX, BTE=settings["BTE"], seed=2, verb=0)
    whole = pytgp.btgp(X, Z, XX, **settings)
    assert np.all(abs(updated.ZZ_mean - whole.ZZ_mean) < 0.3 * np.sqrt(whole.ZZ_s2))
    assert_allclose(np.median(updated.ZZ_q / whole.ZZ_q), 1, atol=0.1)


@pytest.mark.parametrize("model", pytgp.models.MODELS.values())
def test_every_model_takes_rows_far_outside_its_box(model):
    after = fit_mcycle(model, R=1).update([-1e3, 1e4], [5e3, -5e3], **SHORT)
    assert after.n == 135
    assert np.all(after.ZZ_q1 < after.ZZ_q2)


def test_a_new_level_is_learnt():
    rows = pd.DataFrame({"dose": np.linspace(10, 30, 20), "site": "d"})
    response = np.random.default_rng(0).normal(-8, 0.1, 20)
    with pytest.warns(UserWarning, match="missing"):
        after = mixed_fit().update(rows, response, BTE=(300, 400, 2), seed=1, verb=0)
    assert_allclose(after.predict(rows).ZZ_mean, -8, atol=0.5)


def test_a_constant_column_may_start_to_vary():
    with pytest.warns(UserWarning, match="constant"):
        fit = pytgp.btgp(np.column_stack([np.ones(133), X]), Z, bprior="b0", **SHORT)
    assert np.isfinite(fit.update([[2.0, 10.0], [3.0, 20.0]], [0, -90], **SHORT).Zp_q).all()


@pytest.mark.parametrize(
    ("arguments", "word"),
    [(([1.0],), "Z_more"), (([1.0, 2.0], [1.0]), "Z_more"), ((np.ones((3, 2)), [1] * 3), "X_more")],
)
def test_bad_rows_are_named(arguments, word):
    with pytest.raises((ValueError, TypeError), match=word):
        mcycle_fit().update(*arguments)
