"""What a search recommends: new points, valid ones, and those where a run should succeed."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pytgp

pytestmark = pytest.mark.filterwarnings("ignore:f gave no finite", "error::pytgp.ModelWarning")

SQUARE = [(0, 1)] * 2
RUN = {"BTE": (60, 160, 10), "verb": 0}
MIXED = {"x": (0, 1), "n": range(1, 8), "kind": ["u", "v", "w"]}


def search(f, rect, steps, **options):
    rng, step = np.random.default_rng(1), None
    for _ in range(steps):
        step = pytgp.optim_step_tgp(f, rect, prev=step, seed=rng, **RUN | options)
    return step


def step_from(X, Z, rect, **options):
    return pytgp.optim_step_tgp(pytest.fail, rect, X=X, Z=Z, seed=1, **RUN | options)


def bowl(x):
    return np.square(x - [0.3, 0.6]).sum()


def mixed_bowl(x):
    return (x["x"] - 0.3) ** 2 + ((x["n"] - 5) / 6) ** 2 + {"u": 1, "v": 0, "w": 2}[x["kind"]]


def cut_slope(x):
    """Falls towards a part of the region where every run fails."""
    return np.nan if x[0, 0] > 0.6 else (x[0, 1] - 0.5) ** 2 - x[0, 0]


@pytest.mark.parametrize("steps", [12, pytest.param(40, marks=pytest.mark.slow)])
@pytest.mark.parametrize("refine", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_search_keeps_out_of_a_part_where_runs_fail(steps, refine):
    step = search(cut_slope, SQUARE, steps + 1, improv=1, refine=refine)
    # The minimum lies on the edge of that part, so some runs must cross it, but none by far.
    later = step.obj.X[20:, 0]
    assert np.sum(later > 0.6) <= 4 + steps // 4
    assert np.mean(later > 0.75) < 0.2
    assert np.nanmin(step.obj.Z) < -0.53
    assert step.progress.x1 < 0.7


@pytest.mark.slow
@pytest.mark.parametrize("batch", [1, 5])
def test_a_failing_part_away_from_the_minimum_costs_few_runs(batch):
    def f(x):
        return np.nan if x[0, 0] > 0.6 else bowl(x)

    step = search(f, SQUARE, 1 + 40 // batch, improv=(1, batch))
    assert np.isnan(step.obj.Z[20:]).sum() <= 5
    assert step.progress.x == pytest.approx([0.3, 0.6], abs=0.05)


@pytest.mark.slow
def test_failures_that_strike_at_random_do_not_hide_the_minimum():
    rng = np.random.default_rng(2)
    step = search(lambda x: np.nan if rng.random() < 0.25 else bowl(x), SQUARE, 10)
    assert np.nanmin(step.obj.Z) < 0.01


@pytest.mark.parametrize("refine", [False, True])
def test_a_minimum_in_a_corner_is_run_once(refine):
    step = search(lambda x: np.exp(x).sum(), SQUARE, 8, improv=1, refine=refine)
    runs = np.vstack([step.obj.X, step.X])
    assert len(np.unique(runs.round(7), axis=0)) == len(runs) == 28
    assert step.obj.Z.min() == pytest.approx(2, abs=1e-3)


def test_a_run_is_repeated_only_if_the_data_are_noisy():
    rect, X, Z = {"n": range(6)}, {"n": [0, 1, 2, 3, 4]}, [4, 1, 0, 1.2, 4.1]
    assert step_from(X, Z, rect).X["n"].tolist() == [5]
    assert len(step_from(X, Z, rect, noisy=True).X) == 5
    twice = {"n": [*X["n"], 2]}
    assert len(step_from(twice, [*Z, 0.3], rect).X) == 5
    assert step_from(twice, [*Z, 0], rect).X["n"].tolist() == [5]
    assert step_from(twice, [*Z, 0.3], rect, noisy=False).X["n"].tolist() == [5]


def test_a_small_region_is_run_once_through():
    calls = []

    def f(x):
        calls.append((x["a"], x["b"]))
        return (x["a"] - 3) ** 2 + x["b"]

    with pytest.warns(UserWarning, match="every candidate has been run"):
        step = search(f, {"a": range(6), "b": [1, 2, 4, 8]}, 3)
    assert sorted(calls) == [(a, b) for a in range(6) for b in (1, 2, 4, 8)]
    assert (len(step.X), step.progress.x) == (0, {"a": 3, "b": 1})


@pytest.mark.parametrize(
    "options", [{}, pytest.param({"refine": True, "cands": "tdopt"}, marks=pytest.mark.slow)]
)
def test_whole_numbers_and_labels_are_searched_at_valid_points(options):
    def f(x):
        assert [type(value) for value in x.values()] == [float, int, str]
        assert (0 <= x["x"] <= 1, x["n"] in MIXED["n"]) == (True, True)
        return mixed_bowl(x)

    step = search(f, MIXED, 7, **options)
    assert step.warm
    assert step.progress.x == {"x": pytest.approx(0.3, abs=0.15), "n": 5, "kind": "v"}
    assert step.obj.Z.min() < 0.03


@pytest.fixture(scope="module")
def mixed():
    return search(mixed_bowl, MIXED, 1)


def test_the_runs_may_be_a_frame_in_any_order(mixed):
    X = pd.DataFrame(pytgp.lhs(30, MIXED, seed=1))[["kind", "n", "x"]]
    step = step_from(X, [mixed_bowl(row) for _, row in X.iterrows()], MIXED)
    X = pd.concat([X, pd.DataFrame(step.X)])
    step = step_from(X, [mixed_bowl(row) for _, row in X.iterrows()], MIXED, prev=step)
    assert (step.warm, step.obj.n, step.X.dtype) == (True, 35, mixed.X.dtype)


def test_rect_may_change_its_order_and_levels_between_steps(mixed):
    rect = {"kind": ["w", "a"], "n": range(2, 5), "x": (0, 1)}
    prev = pickle.loads(pickle.dumps(mixed))
    step = pytgp.optim_step_tgp(mixed_bowl, rect, prev=prev, seed=1, **RUN)
    assert step.obj.Z[-5:].tolist() == [mixed_bowl(row) for row in mixed.X]
    assert step.X["kind"].tolist() == ["a", "w", "w", "w", "w"]  # nothing is known of "a"
    assert set(step.X["n"]) <= {2, 3, 4}
    step = pytgp.optim_step_tgp(lambda x: x["x"], rect, prev=step, seed=1, **RUN)
    assert (step.obj.n, step.progress.x["kind"] in "aw") == (40, True)


def test_a_level_that_always_fails_is_given_up():
    step = search(lambda x: np.nan if x["kind"] == "u" else mixed_bowl(x), MIXED, 3)
    assert np.isnan(step.obj.Z[:30]).sum() == 10
    assert np.isnan(step.obj.Z[30:]).sum() <= 1


def test_named_runs_survive_an_exception(mixed):
    with pytest.raises(pytgp.RunError) as caught:
        pytgp.optim_step_tgp(lambda x: x["absent"], MIXED, prev=mixed, **RUN)
    error = caught.value
    assert error.Z.tolist() == [mixed_bowl(row) for row in error.X]
    assert step_from(error.X, error.Z, MIXED, prev=mixed).warm


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rect": {"x": (0, 1)}}, r"rect names \['x'\], but prev has"),
        ({"rect": SQUARE, "X": np.eye(2)}, "rect has 2 rows, but there are 3"),
        ({"rect": [(0, 1)] * 3}, "category 'kind'; give rect as a dict"),
        ({"X": {"x": [0.5], "n": [1]}}, "lacks the column 'kind'"),
        ({"NN": 2**31 - 1}, "lower NN"),
        ({"noisy": "yes"}, "noisy"),
        ({"refine": 2}, "refine"),
    ],
)
def test_a_step_that_cannot_follow_is_refused_before_any_run(mixed, changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pytgp.optim_step_tgp(pytest.fail, **{"rect": MIXED, "prev": mixed} | changes)


def test_candidates_far_from_the_runs_raise_no_model_warning():
    X = pytgp.lhs(20, [(0, 0.02)] * 2, seed=1)
    step = step_from(X, X.prod(axis=1), SQUARE)
    with pytest.warns(pytgp.ModelWarning, match="far outside X"):
        pytgp.btgp(X, step.obj.Z, step.obj.XX, **RUN)


def test_refining_finds_more_improvement_than_the_candidates_have():
    cube = [(0, 1)] * 4
    X = pytgp.lhs(40, cube, seed=1)
    step = step_from(X, np.square(X - 0.4).sum(axis=1), cube, NN=5, refine=True)
    scores = step.obj.predict(np.vstack([step.X[0], pytgp.lhs(500, cube, seed=2)]), improv=(1, 1))
    assert step.progress.improv == pytest.approx(scores.improv.improv[0])
    assert step.progress.improv > 0.9 * scores.improv.improv.max()


@pytest.mark.filterwarnings("ignore:Z is constant", "error::RuntimeWarning")
def test_a_search_goes_on_across_a_plateau():
    step = search(lambda x: 1.0, SQUARE, 2)
    assert (len(step.X), step.progress.z, step.progress.improv) == (5, 1, 0)
