"""Trees in the user's units, and R's traces."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pytgp
from kept_fits import XX, X, Z, fit_mcycle, mcycle_fit, mixed_fit
from pytgp.inputs import Coded

both_fits = pytest.mark.parametrize("make", [mcycle_fit, mixed_fit])


def descend(node, row, schema):
    while node.column is not None:
        value = row[node.column]
        if node.level is None:
            node = node.left if value <= node.cut else node.right
        else:
            level = schema.columns[node.column].levels[int(value)]
            node = node.right if level == node.level else node.left
    return node


@both_fits
def test_tree_boxes_and_leaf_numbers_tell_one_story(make):
    fit = make()
    rows = fit.X[fit.posterior.data.used]
    for sample in map(fit.kept, range(0, len(fit.weights), 13)):
        leaf = sample.leaf_of(Coded(rows, fit.schema))
        nodes = [descend(sample.tree, row, fit.schema) for row in rows]
        assert [node.label for node in nodes] == [f"leaf {k}" for k in leaf]
        assert [node.n for node in nodes] == np.bincount(leaf)[leaf].tolist()
        assert sample.parts.shape == (sample.n_leaves, fit.d, 2)
        assert np.all((sample.parts[leaf, :, 0] <= rows) & (rows <= sample.parts[leaf, :, 1]))


def test_parts_tile_the_box():
    fit = mcycle_fit()
    lower, upper = fit.parts[:, 0].T
    assert len(lower) == fit.n_leaves.flat[fit.map_index] > 1
    assert_array_equal([*lower, X.max()], [X.min(), *upper])


def test_a_tree_prints_its_rules():
    assert "if site != b:" in str(mixed_fit().kept(mixed_fit().map_index).tree)


def test_leaf_variance_is_in_the_units_of_z():
    fit = fit_mcycle(pytgp.blm)
    residual = Z - np.polyval(np.polyfit(X[:, 0], Z, 1), X[:, 0])
    assert_allclose(np.mean([fit.kept(i).tree.s2 for i in range(100)]), residual.var(), rtol=0.15)
    assert fit.kept(0).tree.linear


def test_trees_and_posts_hold_the_best_of_each_height():
    fit = fit_mcycle(pytgp.bcart, BTE=(0, 100, 1))
    height = np.array([fit.kept(index).tree.height for index in range(200)])
    assert list(fit.trees) == fit.posts["height"].tolist() == np.unique(height).tolist()
    assert len(fit.trees) > 1
    for (level, best), lpost in zip(fit.trees.items(), fit.posts["lpost"], strict=True):
        assert best.tree.height == level
        assert best.log_posterior == lpost == fit.log_posterior.ravel()[height == level].max()


def test_trace_is_off_by_default():
    assert not fit_mcycle().trace


def test_trace_follows_the_leaf_of_each_point():
    fit = mcycle_fit()
    assert len(fit.trace.XX) == len(XX)
    assert list(fit.trace["XX"][0]) == ["s2", "tau2", "beta0", "beta1", "nug", "d1", "b1", "ldetK"]
    _, noise = fit.posterior.marginals(fit.XX, 1).inflated(surface=0).moments()
    for table, expected in zip(fit.trace.XX, noise.T, strict=True):
        assert_allclose(table["s2"] * table["nug"] * np.ptp(Z) ** 2, expected)


def test_hier_shows_what_is_learnt_and_what_is_fixed():
    hier = mcycle_fit().trace.hier
    assert all(np.ptp(hier[name]) > 0 for name in ("s2_g0", "tau2_a0", "beta1", "Ti0_1"))
    assert [set(hier[f"d1_{n}"]) for n in ("a0", "g0", "a1", "g1")] == [{1}, {20}, {10}, {10}]


def test_linarea_is_the_share_under_linear_leaves():
    grid = np.linspace(X.min(), X.max(), 500)
    fit = fit_mcycle(pytgp.btgpllm, XX=grid, BTE=(300, 500, 4), trace=True)
    share = np.mean([1 - table["b1"] for table in fit.trace.XX], axis=0)
    assert 0 < share.mean() < 1
    assert_allclose(fit.trace.linarea["la"], share, atol=0.01)
    assert_allclose(fit.trace.linarea["ba"], fit.trace.linarea["la"])
    linear = fit_mcycle(pytgp.btlm, trace=True)
    assert_array_equal(linear.trace.linarea["count"], linear.n_leaves.ravel())


def test_volumes_sum_to_one_with_categories():
    fit = mixed_fit()
    volumes = pytgp.regions.leaf_volumes(fit.posterior.heaviest.model, fit.samples)
    assert_allclose(np.add.reduceat(volumes, fit.samples.leaf_start[:-1]), 1)


@both_fits
def test_post_parts_and_preds_match_the_fit(make):
    fit = make()
    post, parts, preds = fit.trace.post, fit.trace.parts, fit.trace.preds
    assert_array_equal(post["leaves"], np.bincount(parts["sample"]))
    assert_array_equal(parts["upper"][parts["sample"] == fit.map_index], fit.parts[:, :, 1])
    assert_array_equal(post["tlpost"] == post["lpost"], post["itemp"] == 1)
    assert_allclose(post["weight"] @ preds["ZZ_km"], fit.ZZ_mean)
    used = fit.posterior.data.used
    assert_allclose((post["weight"] @ preds["Zp_ks2"])[used], fit.Zp_ks2[used], rtol=1e-6)
    assert_allclose(np.std((preds["Zp"] - preds["Zp_km"]) / preds["Zp_ks2"] ** 0.5), 1, atol=0.06)
    assert ("improv" in preds) == (fit.improv is not None)
    np.testing.assert_equal(pytgp.trace.Trace(pickle.loads(pickle.dumps(fit))).preds, preds)


def test_a_trace_too_big_for_memory_is_refused():
    fit = fit_mcycle(pytgp.blm, trace=True)
    fit.posterior.data.XX = np.broadcast_to(1.0, (10**11, 1))
    for name in ("XX", "preds"):
        with pytest.raises(ValueError, match=f"trace.{name}"):
            fit.trace[name]


@pytest.mark.parametrize("corr", ["exp", "matern"])
def test_a_kernel_with_one_range_has_rs_names_too(corr):
    trace = fit_mcycle(pytgp.bgpllm, corr=corr, trace=True).trace
    for name in "db":
        assert_array_equal(trace.XX[0][name], trace.XX[0][f"{name}1"])
    assert set(trace.hier["d_g0"]) == {20}


def test_the_trace_of_alc_averages_to_that_of_the_fit():
    fit = mixed_fit()
    alc = fit.trace.preds["Ds2x"]
    assert_allclose(fit.trace.post["wlambda"] @ alc, fit.Ds2x)
    assert np.ptp(alc, axis=0).all()
    assert "Ds2x" not in mcycle_fit().trace.preds


def test_each_rung_has_its_count_and_effective_size():
    fit = mixed_fit()
    each, post = fit.ess_each, fit.trace.post
    for k, count, ess in zip(each["k"], each["count"], each["ess"], strict=True):
        w = post["weight"][post["itemp"] == k]
        assert count == len(w)
        assert ess == pytest.approx(w.sum() ** 2 / (w @ w) if count else 0)
    assert each["ess"].sum() == pytest.approx(fit.ess)  # which is what lambda_="opt" achieves
    np.testing.assert_equal(mcycle_fit().ess_each, {"k": [1], "count": [200], "ess": [200]})
