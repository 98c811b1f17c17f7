import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import pytgp

RECT = np.array([(-2, 3), (0.5, 0.8)])


@pytest.fixture(scope="module")
def step_fit():
    rng = np.random.default_rng(0)
    X = pytgp.lhs(60, RECT, seed=rng)
    Z = 5.0 * (X[:, 0] > 0) + rng.normal(0, 0.1, 60)
    return pytgp.btlm(X, Z, BTE=(300, 600, 5), verb=0, seed=rng)


def log_det(points):
    squares = np.square(points[:, None] - points).sum(axis=2)
    K = np.exp(-squares / (0.001 * points.shape[1] ** 2)) + 0.01 * np.eye(len(points))
    return np.linalg.slogdet(K)[1]


def test_lhs_has_one_point_in_each_stratum():
    X = pytgp.lhs(25, RECT, seed=1)
    strata = np.floor(25 * (X - RECT[:, 0]) / np.ptp(RECT, axis=1))
    assert (np.sort(strata, axis=0) == np.arange(25)[:, None]).all()
    assert np.array_equal(X, pytgp.lhs(25, RECT, seed=1))
    assert not np.array_equal(X, pytgp.lhs(25, RECT, seed=2))


def test_lhs_takes_one_pair_no_points_and_a_fixed_input():
    assert pytgp.lhs(4, (0, 1)).shape == (4, 1)
    assert pytgp.lhs(0, RECT).shape == (0, 2)
    assert (pytgp.lhs(3, (2, 2), shape=3) == 2).all()


@pytest.mark.parametrize(("mode", "first"), [(2, 1.5), (8, 9), (None, 3), (0, 1)])
def test_lhs_stratifies_the_beta_with_that_mode(mode, first):
    x = pytgp.lhs(50, (0, 10), shape=3, mode=mode, seed=1)[:, 0]
    assert (np.sort(np.floor(50 * stats.beta.cdf(x / 10, first, 3))) == np.arange(50)).all()


def test_lhs_draws_binary_inputs():
    x = pytgp.lhs(100, (0, 1), shape=0, mode=0.3, seed=1)
    assert ((x == 1).sum(), (x == 0).sum()) == (30, 70)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((5, [(0, 1), (3, 2)]), "rect is reversed for input 2"),
        ((5, [(0, 1, 2)]), "rect needs a"),
        ((5, (0, np.inf)), "rect must be finite"),
        ((5, (-1e308, 1e308)), "rect is too wide"),
        ((-1, (0, 1)), "n must be at least"),
        ((5, (0, 1), 0.5), "shape for input 1"),
        ((5, RECT, [2]), "shape needs one number for each of 2"),
        ((5, (0, 2), 0), r"rect for input 1 must be \(0, 1\)"),
        ((5, (0, 1), 2, 1.5), "mode for input 1 is 1.5"),
        ((5, (0, 1), 2, 1), "below the top"),
    ],
)
def test_lhs_refuses(arguments, message):
    with pytest.raises(ValueError, match=message):
        pytgp.lhs(*arguments)


@pytest.mark.parametrize("fixed", [0, 6])
def test_no_single_exchange_improves_the_dense_determinant(fixed):
    rng = np.random.default_rng(fixed)
    # Two far corners set the scale, so that the other points crowd each other.
    candidates = np.vstack([[(0, 0), (1, 1)], rng.uniform(0.4, 0.6, (60, 2))])
    X = rng.uniform(0.4, 0.6, (fixed, 2))

    def score(rows):
        return log_det(np.vstack([X, candidates[rows]]))

    design = pytgp.dopt_gp(12, 7 * X - 3 if fixed else None, 7 * candidates - 3, seed=1)
    greedy = pytgp.dopt_gp(12, X, candidates, iter=0, seed=1)
    assert np.array_equal(design.XX, (7 * candidates - 3)[design.fi])
    assert (design.nn, design.ncand, len(set(design.fi))) == (12, 62, 12)
    others = np.setdiff1d(np.arange(62), design.fi)
    swapped = [score([*np.delete(design.fi, slot), j]) for slot in range(12) for j in others]
    assert max(swapped) < score(design.fi) + 1e-8
    assert score(greedy.fi) < score(design.fi)


def test_dopt_gp_takes_none_or_all_of_repeated_candidates():
    assert sorted(pytgp.dopt_gp(5, None, np.ones((5, 2))).fi) == [0, 1, 2, 3, 4]
    assert pytgp.dopt_gp(0, None, np.eye(3)).XX.shape == (0, 3)


def test_dopt_gp_skips_incomplete_candidates_but_keeps_their_positions():
    with pytest.warns(UserWarning, match="Xcand: left out 1 row"):
        design = pytgp.dopt_gp(2, [0.5], [np.nan, 0.0, 0.5, 1.0])
    assert sorted(design.fi) == [1, 3]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, dict])
def test_dopt_gp_returns_the_kind_of_table_it_was_given(frame):
    candidates = frame({"x": [0.0, 0.0, 1.0], "kind": ["a", "b", "a"]})
    design = pytgp.dopt_gp(1, frame({"kind": ["a", "a"], "x": [0.0, 1.0]}), candidates)
    assert isinstance(design.XX, frame)
    assert list(design.XX["kind"]) == ["b"]


def test_dopt_gp_prints_only_when_asked(capsys):
    candidates = pytgp.lhs(30, RECT, seed=1)
    pytgp.dopt_gp(5, None, candidates)
    assert capsys.readouterr().out == ""
    pytgp.dopt_gp(5, None, candidates, verb=5)
    assert "5 exchanges tried" in capsys.readouterr().out


def test_partition_follows_the_boxes_of_the_map_tree(step_fit):
    X = pytgp.lhs(200, np.column_stack([step_fit.X.min(0), step_fit.X.max(0)]), seed=1)
    regions = pytgp.partition(X, step_fit)
    assert len(regions) == len(step_fit.parts) > 1
    assert sorted(map(tuple, np.vstack(regions))) == sorted(map(tuple, X))
    for rows, box in zip(regions, step_fit.parts, strict=True):
        assert ((box[:, 0] <= rows) & (rows <= box[:, 1])).all()
    assert sum(map(len, pytgp.partition(X[:1], step_fit))) == 1


@pytest.mark.parametrize("howmany", [0, 1, 17, 100])
def test_tgp_design_shares_points_in_proportion_to_candidates(step_fit, howmany):
    candidates = pytgp.lhs(100, RECT, seed=1)
    XX = pytgp.tgp_design(howmany, candidates, step_fit, seed=1)
    assert len(XX) == len(set(map(tuple, XX)) & set(map(tuple, candidates))) == howmany
    offered, taken = ([*map(len, pytgp.partition(X, step_fit))] for X in (candidates, XX))
    assert np.abs(taken - np.multiply(offered, howmany / 100)).max() < 1


def test_tgp_design_avoids_the_runs_already_made(step_fit):
    fresh = pytgp.lhs(40, RECT, seed=1)
    XX = pytgp.tgp_design(10, np.vstack([step_fit.X, fresh]), step_fit, seed=1)
    assert set(map(tuple, XX)) <= set(map(tuple, fresh))


def test_designs_refuse_bad_requests(step_fit):
    candidates = pytgp.lhs(5, RECT, seed=1)
    with pytest.raises(ValueError, match="nn asks for 6 points, but Xcand has 5"):
        pytgp.dopt_gp(6, None, candidates)
    with pytest.raises(ValueError, match="howmany asks for 6 points, but Xcand has 5"):
        pytgp.tgp_design(6, candidates, step_fit)
    with pytest.raises(ValueError, match="X must have the 2 column"):
        pytgp.dopt_gp(1, np.eye(3), candidates)
    with pytest.raises(TypeError, match="needs Xcand"):
        pytgp.dopt_gp(1, candidates)
    with pytest.raises(TypeError, match="out must be a fit"):
        pytgp.partition(candidates, None)
