"""Programs and pickles of each release keep working. That release made the fixtures."""

import gzip
import inspect
import json
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pytgp
from kept_fits import AT_XX
from pytgp._moved import MOVED
from pytgp.engine.transforms.box_cox import BoxCox

FIXTURES = Path(__file__).parent / "fixtures"
RELEASES = ("95a8969", "ff664c3")
NAMES = [
    pytest.param(group, name, was, id=f"{release}-{group}-{name}")
    for release in RELEASES
    for group, names in json.loads((FIXTURES / f"release-{release}.json").read_text()).items()
    for name, was in names.items()
]

# The regressor was pickled with one version of scikit-learn, and any other remarks on that.
pytestmark = pytest.mark.filterwarnings("ignore:Trying to unpickle estimator")


def pickled_by(release):
    return pickle.loads(gzip.decompress((FIXTURES / f"release-{release}.pickle.gz").read_bytes()))


@pytest.fixture(scope="module", params=RELEASES)
def old(request):
    return pickled_by(request.param)


@pytest.mark.parametrize(("group", "name", "was"), NAMES)
def test_a_name_is_where_it_was_with_all_that_it_had(group, name, was):
    thing = getattr(import_module(was["module"]), name)
    if group != "returned":
        assert getattr(import_module(group), name) is thing
    if "members" in was:
        assert set(was["members"]) <= {*dir(thing), *getattr(thing, "__dataclass_fields__", ())}
    else:
        now = inspect.signature(thing).parameters
        by_place = [key for key in was["arguments"] if now[key].kind < now[key].VAR_POSITIONAL]
        assert by_place == list(now)[: len(by_place)]


@pytest.mark.parametrize("name", MOVED)
def test_each_old_path_leads_to_modules_that_exist(name):
    for new in MOVED[name].split():
        home = vars(import_module(f"pytgp.{new}"))
        own = [key for key in home if getattr(home[key], "__module__", "") == home["__name__"]]
        assert any(getattr(import_module(f"pytgp.{name}"), key, None) is home[key] for key in own)


def test_old_paths_work_in_every_form_of_import():
    code = """
import pytgp
assert pytgp.params.Params is pytgp.Params
assert pytgp.workflows.optimize.optim_ptgpf is pytgp.optim_ptgpf
import pytgp.fit
from pytgp import tempering
from pytgp.optimize import *
from pytgp.storage import load
assert (pytgp.fit.Fit, tempering.ITemps, OptimStep, load) == (
    pytgp.Fit, pytgp.ITemps, pytgp.OptimStep, pytgp.load
)
"""
    subprocess.run([sys.executable, "-W", "error", "-c", code], check=True, timeout=120)


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        from pytgp.fit import nothing  # noqa: F401
    with pytest.raises(ModuleNotFoundError):
        import_module("pytgp.nothing")
    assert not hasattr(pytgp, "nothing")


def test_a_pickled_fit_predicts_what_it_did(old):
    fit = old["fit"]
    assert type(fit) is pytgp.Fit
    for before, MAP in ((old["prediction"], False), (old["MAP"], True)):
        now = fit.predict(old["XX"], MAP=MAP)
        for name in AT_XX:
            assert_allclose(getattr(now, name), getattr(before, name), rtol=1e-7, err_msg=name)
    assert_allclose(old["kept"].mean(old["XX"]), fit.kept(3).mean(old["XX"]))
    assert str(fit.kept(3).tree) == str(old["tree"])
    assert_array_equal(old["trace"].post["leaves"], fit.n_leaves.ravel())


def test_a_pickled_fit_does_all_that_a_new_one_does(old, tmp_path):
    fit = old["fit"]
    assert str(fit).startswith("btgpllm fit of z on time, half")
    assert fit.update(old["XX"], [0, -90, 5], verb=0).n == fit.n + 3
    fit.save(tmp_path / "fit.npz")
    assert_array_equal(pytgp.load(tmp_path / "fit.npz").sens.S, fit.sens.S)
    assert_array_equal(pickle.loads(pickle.dumps(fit)).ZZ_mean, fit.ZZ_mean)
    plt.switch_backend("agg")
    assert fit.plot().axes
    assert fit.sens.plot().axes
    plt.close("all")


def test_other_pickled_results_plot_what_they_hold(old):
    plt.switch_backend("agg")
    assert type(old["prediction"]) is type(old["kept"].predict(old["XX"])) is pytgp.Prediction
    dots = old["prediction"].plot(proj="time").axes[0].lines[0]
    assert_array_equal(dots.get_ydata(), old["prediction"].ZZ_mean)
    assert old["prediction"].plot().axes
    plt.close("all")
    with pytest.raises(ValueError, match="pickled or copied"):
        old["prediction"].plot(slice={"time": 5})


def test_a_validation_without_what_its_plot_needs_says_so():
    with pytest.raises(ValueError, match="run cross_validate again"):
        pickled_by("95a8969")["validation"].plot()


def test_pickled_means_under_a_logarithm_are_corrected():
    old, x = pickled_by("ff664c3"), np.array([0.2, 0.5, 0.55])
    for mean in (old["logged"].ZZ_mean, old["weighted"].predict(x[:, None])):
        assert_allclose(mean, 1000 * np.exp(6 * x), rtol=0.05)


def test_a_pickled_transform_is_that_of_its_family():
    fit = pickled_by("ff664c3")["logged"]
    assert fit.transform == BoxCox(0, np.median(fit.Z))
    assert pickle.loads(pickle.dumps(fit.transform)) == fit.transform


def test_params_take_their_fields_in_the_released_order():
    released = """model meanfn bprior corr power nu tree gamma s2_p s2_lam tau2_p tau2_lam d_p d_lam
    nug_p nug_lam gd beta neighbors hetero errors df transform box unskew pool_levels flat_leaves
    climb stack widen"""
    now = inspect.signature(pytgp.Params).parameters.values()
    assert [each.name for each in now if each.kind < each.KEYWORD_ONLY] == released.split()


def test_a_pickled_regressor_predicts_what_it_did(old):
    assert_allclose(old["regressor"].predict([[10.0], [25.0]]), old["regressor_means"], rtol=1e-7)


def test_a_pickled_search_goes_on(old):
    step = pytgp.optim_step_tgp(
        lambda x: (x**2).sum(), [[-1, 1]], "bgp", old["step"], BTE=(10, 30, 2), seed=1, verb=0
    )
    assert step.warm
    assert step.obj.n == old["step"].obj.n + len(old["step"].X)
