"""What the analysis takes the inputs to be: which values they have, and that they are unrelated."""

import numpy as np
import pytest

import pytgp

RUN = {"BTE": (20, 100, 5), "verb": 0, "seed": 1}
ROWS = 120


def plane(column, slope=1.0):
    """Fit `column` plus a uniform input with `slope` times its standard deviation."""
    rng = np.random.default_rng(0)
    X = np.column_stack([np.resize(column, ROWS), rng.permutation(np.linspace(0, 1, ROWS))])
    Z = X[:, 0] + slope * np.std(column) * np.sqrt(12) * X[:, 1]
    return pytgp.blm(X, Z + rng.normal(0, 1e-3, ROWS), **RUN)


@pytest.mark.parametrize("values", [(0, 1), (-1, 1), (2, 4, 16)])
def test_a_few_whole_values_are_drawn_as_they_are(values):
    result = plane(values).sensitivity(1024, seed=1)
    assert result.S.mean(axis=0) == pytest.approx([0.5, 0.5], abs=0.02)
    assert result.T.mean(axis=0) == pytest.approx([0.5, 0.5], abs=0.02)
    assert set(result.Xgrid[:, 0]) == set(values)
    assert np.ptp(result.ZZ_mean[:, 0] - result.Xgrid[:, 0]) < 0.01


def test_a_shape_overrides_the_default_either_way():
    as_interval = plane((0, 1)).sensitivity(1024, shape=[1, 1], seed=1)
    assert as_interval.S.mean(axis=0) == pytest.approx([0.25, 0.75], abs=0.02)
    as_values = plane((0.5, 1.5)).sensitivity(1024, shape=[-1, 1], seed=1)
    assert as_values.S.mean(axis=0) == pytest.approx([0.5, 0.5], abs=0.02)


@pytest.mark.parametrize(
    ("values", "ends", "shape"),
    [
        ((0.5, 1.5), (0.5, 1.5), 1),
        (range(30), (0, 29), 1),
        ((0, 1), (0.2, 0.8), 1),
        ((0, 1), (0, 5), 1),
        ((1, 2, 3, 4), (2, 4), -1),
    ],
)
def test_the_default_shape_follows_the_column_and_its_rect(values, ends, shape):
    result = plane(values).sensitivity(8, rect=[ends, (0, 1)], seed=1)
    assert list(result.par.shape) == [shape, 1]
    assert (result.Xgrid[0, 0], result.Xgrid[-1, 0]) == ends


def test_the_values_survive_sens_p_and_a_file(tmp_path):
    fit = plane((2, 4, 16))
    sens_p = pytgp.sens(fit.X, fit.Z, 16, None)
    pytgp.blm(fit.X, fit.Z, sens_p=sens_p, **RUN).save(tmp_path / "fit.npz")
    loaded = pytgp.load(tmp_path / "fit.npz")
    assert set(loaded.sens.Xgrid[:, 0]) == {2, 4, 16}
    assert np.array_equal(loaded.predict(sens_p=sens_p).sens.Xgrid, loaded.sens.Xgrid)


def test_a_shape_that_cannot_be_drawn_is_refused():
    fit = plane((0, 1))
    with pytest.raises(ValueError, match="'x1', but X has no value inside its rect"):
        fit.sensitivity(shape=[-1, 1], rect=[(0.2, 0.8), (0, 1)])
    with pytest.raises(ValueError, match="shape for input 2 must be -1, 0 or at least 1"):
        fit.sensitivity(shape=[1, -2])


def analyse(X):
    rng = np.random.default_rng(0)
    Z = rng.normal(size=len(X["a"]))
    return pytgp.sens(X, Z, 8, "bcart", ngrid=2, **RUN)


A, B, C, D = np.random.default_rng(0).random((4, 300))


@pytest.mark.parametrize(
    ("X", "subject"),
    [
        ({"a": A, "b": B, "c": 0.1 * C - A}, "inputs 'a' and 'c'"),
        ({"a": A, "b": np.exp(30 * A)}, "inputs 'a' and 'b'"),
        ({"a": A, "b": np.where(A > 0.5, "high", "low")}, "inputs 'a' and 'b'"),
        (
            {"a": A, "b": B, "c": C, "d": D, "e": (A + B + C + D) ** 2},
            "input 'a' and the others together",
        ),
    ],
)
def test_inputs_that_move_together_are_named(X, subject):
    with pytest.warns(UserWarning, match=f"{subject} are strongly correlated.*independent"):
        analyse(X)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "X",
    [
        {"a": A, "b": B, "c": np.resize(["u", "v", "w"], 300)},
        {"a": A, "b": B + 0.4 * A},
        {"a": [1.0, 2, 3, 4, 5], "b": [2.0, 1, 3, 5, 4]},
    ],
    ids=["independent", "mild", "too few rows to tell"],
)
def test_other_inputs_pass_in_silence(X):
    analyse(X)
