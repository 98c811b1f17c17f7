"""ModelWarning: it comes where the model spoils the answer, only there, and its remedies work.

All the data here is synthetic, but for the motorcycle data.
"""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pytgp
from pytgp import ModelWarning, bcart, bgp, blm, btgp, btgpllm, btlm

pytestmark = pytest.mark.filterwarnings("error::pytgp.ModelWarning")

BRIEF = {"BTE": (0, 2, 1), "pred_n": False, "seed": 1, "verb": 0, "threads": 1}
LONG = BRIEF | {"BTE": (1000, 1500, 5)}
rng = np.random.default_rng(0)
x, other = rng.random((2, 120))
noise = rng.normal(size=120)
curve = np.sin(5 * x)
ROW = np.arange(120)
GRID = np.linspace(0.05, 0.95, 40)

VALVE = pd.DataFrame({"x": x, "valve": 3.0 + 2 * (ROW % 2)})
VALVE_SD = np.where(ROW % 2, 2, 0.1)
VALVE_Z = curve + VALVE_SD * noise
LOTS = pd.DataFrame({"x": x, "lot": np.array(list("abcd"))[ROW % 4]})[:36]
LOTS_TRUTH = (3.0 * (ROW % 4) + x)[:36]
LOTS_Z = LOTS_TRUTH + 0.1 * noise[:36]
FLAGS = pd.get_dummies(LOTS, dtype=float)
RARE = {"x": x, "lot": np.where(ROW < 4, "rare", np.where(ROW % 2, "a", "b"))}
STEP = 1.0 * (x > 0.5)
WAVE = np.sin(12 * x) + 0.05 * noise


def rmse(found, truth):
    return np.sqrt(np.mean((found - truth) ** 2))


def said_by(call, *data, **options):
    with pytest.warns(ModelWarning) as caught:
        result = call(*data, **options)
    [warning] = [each for each in caught if each.category is ModelWarning]
    assert warning.filename == __file__
    return result, str(warning.message)


def words(text):
    return "".join(str(text).split())


SPOILT = {
    "switch": (btgp, (VALVE, VALVE_Z), {}, "column 'valve' of X has only 2 values"),
    "switch with a free slope": (btgp, (VALVE, VALVE_Z), {"flat_leaves": True}, "'valve'"),
    "switch alone": (btgpllm, (VALVE["valve"], VALVE_Z), {}, "in a data frame$"),
    "three values": (btgp, (np.c_[ROW % 3, x], curve + noise / 10 ** (ROW % 3)), {}, "'x1'.* 3 v"),
    "switch of slope": (btlm, (VALVE, x * (VALVE.valve - 4) + noise / 20), {}, "'valve'"),
    "small levels": (btgp, (LOTS, LOTS_Z), {}, "levels 'a', 'b', 'c', 'd' of column 'lot'"),
    "one rare level": (bcart, (RARE, ROW % 2 + 5 * (ROW < 4) + noise / 9), {}, "level 'rare' of"),
    "small flags": (btlm, (FLAGS, LOTS_Z), {"basemax": 1}, "columns 'lot_a', 'lot_b'"),
    "far XX": (bgp, (x, WAVE, [0.5, np.nan, 1000, -80]), {}, "'x1' of XX .* in rows 2, 3\\."),
    "far XX for slopes": (blm, (x, WAVE, [1000]), {"bprior": "b0"}, "of XX .* in row 0\\."),
    "far X": (btgp, (np.c_[other, np.where(ROW == 7, -999, x)], WAVE), {}, "'x2' of X .* row 7\\."),
    "step": (btgp, (np.sort(x), np.sort(STEP) * 2 + 3), {}, "is exactly [35] in rows"),
    "floor": (btlm, (np.sort(x), np.sort(x).clip(0.3)), {}, "0.3 in rows 0, 1, 2, .* more"),
    "ceiling": (btgpllm, (np.c_[other, x], np.sin(3 * x).clip(None, 0.8)), {}, "exactly 0.8"),
    "flat level": (btgp, ({"x": x, "on": ["n", "y"] * 60}, ROW % 2 * WAVE), {}, "rows 0, 2, 4"),
}


@pytest.mark.parametrize(("model", "data", "options", "text"), SPOILT.values(), ids=SPOILT)
def test_the_warning_names_the_place_and_print_repeats_it(model, data, options, text, tmp_path):
    fit, message = said_by(model, *data, **options, **BRIEF)
    assert re.search(text, message)
    fit.save(tmp_path / "fit.npz")
    for each in (fit, pytgp.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert words(f"ModelWarning: {message}") in words(each)


FRIEDMAN, MIXED = pytgp.friedman_1_data(100, seed=1), pytgp.fried_bool(100, seed=1)
EXPONENTIAL, GRIDDED = pytgp.exp2d_rand(seed=1), pytgp.datasets.exp2d()
SOUND = {
    "motorcycle": (btgp, pytgp.datasets.load_mcycle(), {}),
    "exponential": (btgp, (EXPONENTIAL.X, EXPONENTIAL.Z, EXPONENTIAL.XX), {}),
    "exponential with no noise": (btlm, (np.c_[GRIDDED.X1, GRIDDED.X2], GRIDDED.Ztrue), {}),
    "Friedman": (btgpllm, (FRIEDMAN.X, FRIEDMAN.Y), {}),
    "booster": (btlm, pytgp.datasets.make_lgbb(seed=1), {}),
    "flags after basemax": (btlm, (np.c_[MIXED.X, MIXED.I], MIXED.Y), {"basemax": 10}),
    "a switch that only shifts": (btlm, (VALVE, curve + 9 * VALVE.valve + noise / 10), {}),
    "a switch that the kernel follows": (btgp, (VALVE, curve * VALVE.valve + noise / 10), {}),
    "a switch before splitmin": (btgp, (VALVE[["valve", "x"]], VALVE_Z), {"splitmin": 2}),
    "a switch with no tree": (bgp, (VALVE, VALVE_Z), {}),
    "a switch in bcart": (bcart, (VALVE, VALVE_Z), {}),
    "small levels that are alike": (btgp, (LOTS, WAVE[:36]), {}),
    "a rare level like another": (btgp, (RARE, ((ROW < 4) | (ROW % 2)) + curve + noise / 10), {}),
    "extrapolation": (btgp, (x, WAVE, [-2, 4]), {}),
    "far XX with a flat prior on slopes": (btlm, (x, WAVE, [1000]), {}),
    "far XX after basemax": (btgp, (np.c_[x, other], WAVE, [0.5, 1000]), {"basemax": 1}),
    "a long tail": (btgp, (np.exp(noise), curve), {}),
    "a step in bcart": (bcart, (x, STEP), {}),
    "a step with no tree": (bgp, (x, STEP), {}),
    "counts": (btgp, (x, rng.poisson(0.3, 120)), {}),
    "a rounded response": (btgp, (x, curve.round(1)), {}),
    "replicates": (btgp, (ROW // 20, np.sin(ROW // 20)), {}),
}


@pytest.mark.parametrize(("model", "data", "options"), SOUND.values(), ids=SOUND)
def test_there_is_no_warning_where_nothing_is_spoilt(model, data, options):
    assert "ModelWarning" not in str(model(*data, **options, **BRIEF))


def test_the_remedies_for_a_switch():
    def error(fit):
        return abs(np.log(np.sqrt(fit.predict(VALVE[:2]).ZZ_s2) / VALVE_SD[:2])).max()

    assert error(said_by(btgp, VALVE, VALVE_Z, **LONG)[0]) > np.log(3)
    assert error(btgp(VALVE.astype({"valve": "category"}), VALVE_Z, **LONG)) < np.log(1.6)
    assert error(btgp(VALVE, VALVE_Z, basemax="x", **LONG)) < np.log(1.6)
    assert error(btgp(VALVE, VALVE_Z, flat_leaves=True, meanfn="constant", **LONG)) < np.log(1.6)


def test_the_remedies_for_small_levels():
    fit, message = said_by(btgp, LOTS, LOTS_Z, **LONG)
    assert rmse(fit.predict(LOTS).ZZ_mean, LOTS_TRUTH) > 1
    assert "tree=(0.5, 2, 8)" in message
    cures = (LOTS, {"tree": (0.5, 2, 8)}), (LOTS, {"pool_levels": True})
    for inputs, options in (*cures, (FLAGS.drop(columns="lot_a"), {})):
        fit = btgp(inputs, LOTS_Z, **options, **LONG)
        assert rmse(fit.predict(inputs).ZZ_mean, LOTS_TRUTH) < 0.15


def test_the_remedies_for_a_far_point():
    XX, truth = np.append(GRID, 1e4), np.sin(12 * GRID)
    assert rmse(said_by(bgp, x, WAVE, XX, **LONG)[0].ZZ_mean[:-1], truth) > 0.1
    assert rmse(bgp(x, WAVE, **LONG).predict(XX).ZZ_mean[:-1], truth) < 0.03
    assert rmse(bgp(x, WAVE, XX, box="X", **LONG).ZZ_mean[:-1], truth) < 0.03


def test_the_remedies_for_a_flat_stretch():
    XX = GRID[abs(GRID - 0.5) > 0.05]
    fit, message = said_by(btgp, x, STEP, **LONG)
    assert fit.predict(XX).ZZ_q.max() > 1e-3
    trace = float(re.search(r"such as (\S+),", message)[1]) * noise
    flat = btgp(x, STEP, flat_leaves=True, **LONG)
    for cured in (flat, btgp(x, STEP + trace, **LONG), bcart(x, STEP, **LONG)):
        assert_allclose(cured.predict(XX).ZZ_mean, XX > 0.5, atol=1e-3)
        assert cured.predict(XX).ZZ_q.max() < 1e-3


@pytest.mark.filterwarnings("ignore:.*missing values")
@pytest.mark.parametrize("threads", [1, 2])
def test_cross_validation_warns_once_with_the_rows_of_the_user(threads):
    inputs = np.select([ROW == 3, ROW == 50], [np.nan, 1000], x)
    options = BRIEF | {"threads": threads}
    _, message = said_by(pytgp.cross_validate, btgp, inputs, WAVE, 3, **options)
    assert "of X lies far from the other rows in row 50." in message


def test_an_update_warns_of_the_data_as_they_now_are():
    fit = btgp(x, WAVE, **BRIEF)
    assert "row 120." in said_by(fit.update, [500.0], [0.0], verb=0)[1]
    few, _ = said_by(btgp, LOTS, LOTS_Z, **BRIEF)
    assert "ModelWarning" not in str(few.update(LOTS, LOTS_Z + noise[-36:] / 10, verb=0))


def test_the_regressor_and_the_optimiser_pass_it_on():
    said_by(pytgp.TreedGPRegressor(BTE=(0, 2, 1)).fit, VALVE, VALVE_Z)
    with pytest.raises(ModelWarning, match=r"exactly 0\.5"):
        pytgp.optim_step_tgp(len, [[0, 1]], X=x, Z=x.clip(None, 0.5), BTE=(0, 2, 1), verb=0)


def test_the_checks_run_once_however_often_the_fit_is_printed(monkeypatch):
    calls, check = [], pytgp.misfit.switches
    monkeypatch.setattr(pytgp.misfit, "switches", lambda model: calls.append(1) or check(model))
    with pytest.warns(ModelWarning):
        fit = btgp(VALVE, VALVE_Z, **BRIEF)
    assert "ModelWarning" in str(fit) == repr(fit)
    assert len(calls) == 1
