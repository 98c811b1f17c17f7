import pickle

import numpy as np
import pandas as pd
import pytest

import pytgp

RECT = np.array([(-1.0, 1), (0, 2)])
RUN = {"model": pytgp.bgp, "BTE": (100, 200, 5), "verb": 0, "seed": 1}
BOTTOM = np.array([0.3, 1.2])


def bowl(x):
    return np.square(x - BOTTOM).sum(axis=1)


def unused(x):
    pytest.fail("f must not be called")


def failing_at(call, outcome):
    """A bowl that raises or returns `outcome` on one call, and the list of its calls."""
    calls = []

    def f(x):
        calls.append(x[0])
        if len(calls) == call and isinstance(outcome, BaseException):
            raise outcome
        return outcome if len(calls) == call else bowl(x)

    return f, calls


@pytest.fixture(scope="module")
def first():
    return pytgp.optim_step_tgp(bowl, RECT, **RUN)


def test_a_step_recommends_its_best_ranked_candidates(first):
    fit = first.obj
    assert (fit.n, fit.nn, first.warm) == (20, 80, False)
    assert np.array_equal(fit.Z, bowl(fit.X))
    assert np.array_equal(first.X, [fit.XX[fit.improv.rank == rank][0] for rank in range(1, 6)])
    assert first.progress.improv == fit.improv.improv.max()
    assert [first.progress.x1, first.progress.x2] == pytest.approx(BOTTOM, abs=0.05)


def test_the_loop_of_r_equals_letting_the_step_call_f(first):
    X = np.vstack([first.obj.X, first.X])
    by_user = pytgp.optim_step_tgp(unused, RECT, prev=first, X=X, Z=bowl(X), **RUN)
    by_step = pytgp.optim_step_tgp(bowl, RECT, prev=first, **RUN)
    assert (by_user.warm, by_step.warm) == (True, True)
    assert np.array_equal(by_user.X, by_step.X)
    assert np.array_equal(by_user.obj.XX[-1], first.progress.x)


def test_changed_runs_or_settings_start_cold(first):
    X, Z = first.obj.X, first.obj.Z

    def step(**changes):
        return pytgp.optim_step_tgp(unused, RECT, prev=first, **{"X": X, "Z": Z, **RUN, **changes})

    assert step(BTE=(10, 50, 2)).warm
    assert not step(Z=Z + 1).warm
    assert not step(X=X[1:], Z=Z[1:]).warm
    assert step(corr="exp").obj.params.corr == "exp"
    assert step(model="blm").obj.params.model == "blm"


def test_treed_candidates_stay_in_a_narrowed_rect_and_names_survive():
    X = pd.DataFrame(pytgp.lhs(25, RECT, seed=1), columns=["a", "b"])
    run = RUN | {"model": pytgp.btgp, "cands": "tdopt", "NN": 20, "improv": (2, 3)}
    step = pytgp.optim_step_tgp(bowl, RECT, X=X, **run)
    step = pytgp.optim_step_tgp(bowl, [(-1, 0), (0, 2)], prev=step, **run)
    assert (step.obj.names, step.obj.nn, step.X.shape) == (("a", "b"), 21, (3, 2))
    assert max(*step.obj.XX[:, 0], step.progress.x1) <= 0


def test_runs_survive_an_exception_and_the_search_resumes(first):
    f, calls = failing_at(3, OSError("licence expired"))
    with pytest.raises(pytgp.RunError, match="licence expired") as caught:
        pytgp.optim_step_tgp(f, RECT, prev=first, **RUN)
    assert isinstance(caught.value.__cause__, OSError)
    error = pickle.loads(pickle.dumps(caught.value))
    assert np.array_equal(error.X, np.vstack([first.obj.X, calls[:2]]))
    assert np.array_equal(error.Z, bowl(error.X))
    assert pytgp.optim_step_tgp(unused, RECT, prev=first, X=error.X, Z=error.Z, **RUN).warm


@pytest.mark.parametrize(
    ("outcome", "raised"), [(KeyboardInterrupt(), KeyboardInterrupt), ([1, 2], pytgp.RunError)]
)
def test_runs_survive_an_interrupt_or_a_malformed_answer(outcome, raised):
    f, calls = failing_at(8, outcome)
    with pytest.raises(raised) as caught:
        pytgp.optim_step_tgp(f, RECT, **RUN)
    assert np.array_equal(caught.value.X, calls[:7])


def test_runs_survive_a_fit_that_fails():
    with pytest.raises(pytgp.RunError, match="corr") as caught:
        pytgp.optim_step_tgp(bowl, RECT, corr="wrong", **RUN)
    assert len(caught.value.Z) == 20


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("outcome", [np.nan, np.inf, None])
def test_a_run_without_a_value_is_recorded_and_the_search_goes_on(outcome):
    f, calls = failing_at(4, outcome)
    with pytest.warns(UserWarning, match="no finite value at 1 point"):
        step = pytgp.optim_step_tgp(f, RECT, **RUN)
    step = pytgp.optim_step_tgp(f, RECT, prev=step, **RUN)
    assert step.warm
    assert np.array_equal(step.obj.X, calls)
    assert list(np.flatnonzero(np.isnan(step.obj.Z))) == [3]
    assert step.progress.x == pytest.approx(BOTTOM, abs=0.05)


def test_gaps_in_the_users_own_runs_warn():
    X = pytgp.lhs(20, RECT, seed=1)
    Z = bowl(X)
    Z[5] = np.nan
    with pytest.warns(UserWarning, match="1 of 20 rows have missing values"):
        step = pytgp.optim_step_tgp(unused, RECT, X=X, Z=Z, **RUN)
    X[3, 0] = np.nan
    with pytest.warns(UserWarning, match="2 of 20 rows have missing values"):
        pytgp.optim_step_tgp(unused, RECT, prev=step, X=X, Z=Z, **RUN)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rect": RECT[:, ::-1]}, "rect is reversed"),
        ({"NN": 3}, "improv asks for 5 points, but NN gives 3"),
        ({"improv": False}, "improv"),
        ({"improv": 99}, "improv"),
        ({"cands": "grid"}, "cands"),
        ({"method": "optimize"}, "needs one input"),
        ({"model": "gp"}, "model"),
        ({"prev": 1}, "prev must be"),
        ({"f": 1}, "f must be"),
        ({"Z": [1.0]}, "Z is given without X"),
        ({"X": np.eye(3)}, "rect has 2 rows"),
        ({"X": {"a": [1, 2], "b": ["u", "v"]}}, "category 'b'"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        pytgp.optim_step_tgp(**{"f": unused, "rect": RECT, **RUN, **changes})


@pytest.mark.parametrize("method", ["L-BFGS-B", "Nelder-Mead", "BFGS", "CG", "SANN"])
@pytest.mark.parametrize("rect", [RECT, [(-1, 0), (0, 2)]], ids=["inside", "on a face"])
def test_local_search_reaches_the_minimum_of_the_map_surface(first, method, rect):
    found = pytgp.optim_ptgpf([-1, 0.5], rect, first.obj, method, seed=1)
    points = np.vstack([found.par, pytgp.lhs(2000, rect, seed=1)])
    surface = first.obj.predict(points, MAP=True).ZZ_mean
    assert found.value == pytest.approx(surface[0], abs=1e-6)
    assert found.value < surface[1:].min() + 1e-6
    assert found.par[0] <= rect[0][1]


@pytest.mark.parametrize("method", ["optimize", "L-BFGS-B"])
def test_local_search_does_not_depend_on_units(method):
    x = np.linspace(0, 1, 15)
    fit = pytgp.bgp(1e6 * x, 1e-9 * (x - 0.4) ** 2, BTE=(100, 200, 5), verb=0, seed=1)
    assert pytgp.optim_ptgpf(9e5, (0, 1e6), fit, method).par == pytest.approx([4e5], rel=0.02)


def test_local_search_refuses_a_start_outside_rect(first):
    with pytest.raises(ValueError, match="start is outside rect for input 2"):
        pytgp.optim_ptgpf([0, 3], RECT, first.obj)
