"""Prior settings: their defaults, their limits, and what the core is told."""

import json

import numpy as np
import pytest

from pytgp import Params, tgp_default_params
from pytgp.settings.keywords import MODEL_NAMES


def test_defaults_are_those_of_r():
    assert dict(tgp_default_params(3)) == {
        "meanfn": "linear",
        "bprior": "bflat",
        "corr": "expsep",
        "power": 2,
        "nu": 1.5,
        "tree": (0.5, 2, 10, 1, 3),
        "gamma": (10, 0.2, 0.7),
        "beta": (0, 0, 0, 0),
        "s2_p": (5, 10),
        "s2_lam": (0.2, 10),
        "tau2_p": (5, 10),
        "tau2_lam": (0.2, 0.1),
        "d_p": (1, 20, 10, 10),
        "d_lam": "fixed",
        "nug_p": (1, 1, 1, 1),
        "nug_lam": "fixed",
        "gd": (0.1, 0.5),
    }


def test_minpart_and_beta_follow_basemax():
    assert tgp_default_params(12, "constant").tree == (0.5, 2, 14, 1, 12)
    assert tgp_default_params(12, "constant").beta == (0,)
    params = tgp_default_params(12, splitmin=11, basemax=10)
    assert (params.minpart, params.splitmin, params.basemax, params.col) == (12, 11, 10, 11)


def test_the_long_form_of_tree_equals_the_keywords():
    long_form = tgp_default_params(4, tree=np.array([0.3, 1, 7, 3, 2]))
    assert long_form == tgp_default_params(4, tree=(0.3, 1, 7), splitmin=3, basemax=2)
    with pytest.raises(ValueError, match=r"splitmin and tree\[3\] disagree"):
        tgp_default_params(4, tree=(0.3, 1, 7, 3), splitmin=2)


BAD_SETTINGS = {
    "meanfn": ["quadratic"],
    "bprior": ["B0"],
    "corr": ["gauss"],
    "power": [0, 2.1, np.nan],
    "nu": [0, 1e4],
    "tree": [(1, 2), (-0.1, 2), (0.5, -1), 0.5, (0.5, 2, 2.5), (0.5, 2, -2), (0.5, 2, 9, 0)],
    "gamma": [(10, 0.5, 0.6), (-1, 0.2, 0.7), (10, -0.1, 0.5), (10, 0.2)],
    "splitmin": [0, 3],
    "basemax": [0, 3],
    "beta": [(0, 0), (0, 0, 1e300)],
    "s2_p": [(0, 1), (1, 1e9), (1, 2, 3)],
    "s2_lam": ["free", (1, 0)],
    "tau2_p": [(-1, 1)],
    "tau2_lam": [(1,)],
    "d_p": [(1, 20), (1, 20, 10, 1e-300)],
    "d_lam": [(1, 1)],
    "nug_p": [1, (0, 1, 1, 1)],
    "nug_lam": [(1, 1, 1, np.inf)],
    "gd": [(-1, 0.5), (0.1, 0), 0.1],
}


@pytest.mark.parametrize(
    ("name", "value"), [(name, value) for name, values in BAD_SETTINGS.items() for value in values]
)
def test_a_bad_setting_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name}"):
        tgp_default_params(2, **{name: value})


@pytest.mark.parametrize("corr", ["mrexpsep", "twovar"])
def test_r_only_kernels_say_that_they_are_not_offered(corr):
    with pytest.raises(ValueError, match=f"{corr}.*not offered"):
        tgp_default_params(2, corr=corr)


def test_power_is_refused_where_it_would_be_ignored():
    with pytest.raises(ValueError, match=r"power.*matern"):
        tgp_default_params(2, corr="matern", power=1)


@pytest.mark.parametrize("model", MODEL_NAMES)
def test_json_round_trip(model):
    params = tgp_default_params(3, model=model, s2_lam="fixed", bprior="b0")
    assert Params.from_json(json.loads(json.dumps(params.to_json()))) == params


@pytest.mark.parametrize("damage", [{"nu": 1e9}, {"model": "eval"}, {"surprise": 1}])
def test_json_is_checked_again(damage):
    with pytest.raises(ValueError, match=next(iter(damage))):
        Params.from_json(tgp_default_params(1).to_json() | damage)


@pytest.mark.parametrize(
    ("bprior", "expected"),
    [
        ("bflat", {"flat"}),
        ("b0", {"learns_tau2", "learns_w", "learns_beta0"}),
        ("bmle", {"learns_tau2", "learns_w", "least_squares_centre"}),
        ("b0not", set()),
        ("bmzt", {"learns_tau2"}),
        ("bmznot", set()),
    ],
)
def test_what_each_beta_prior_learns(bprior, expected):
    arguments = Params(model="bcart", bprior=bprior).core_arguments()
    assert {name for name, value in arguments.items() if value is True} == expected


def test_a_fixed_nugget_has_no_hyperprior():
    arguments = Params(nug_p=0, nug_lam=(1, 1, 1, 1), d_lam=(1, 2, 3, 4)).core_arguments()
    assert arguments["fixed_nugget"]
    assert arguments["nugget_rates"] == []
    assert arguments["range_rates"] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"bprior": "b0", "nug_p": 0},
        {"meanfn": "constant"},
        {"tree": (0.25, 3)},
        {"basemax": 3, "splitmin": 4},
        {"tree": (0.5, 2, 7, 2, 3)},
        {"model": "btlm"},
    ],
    ids=str,
)
def test_replace_gives_what_the_same_keywords_would_have(changes):
    params = tgp_default_params(12)
    assert params.replace(**changes) == tgp_default_params(12, **changes)
    assert params == tgp_default_params(12)


def test_replace_keeps_earlier_changes():
    params = tgp_default_params(3, splitmin=2, beta=(1, 2, 3, 4)).replace(minpart=20)
    assert params.replace(tree=(0.1, 1)).tree == (0.1, 1, 20, 2, 3)
    assert params.replace(basemax=1, beta=(1, 2)).minpart == 20
    with pytest.raises(ValueError, match="beta must have length 1"):
        params.replace(meanfn="constant")
    with pytest.raises(TypeError, match="'tree'; it applies only to"):
        params.replace(model="bgp")
    assert tgp_default_params(3, model="bgp").replace(model="btgpllm") == tgp_default_params(3)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"nugp": 0}, "did you mean 'nug_p'"),
        ({"gamma": (1, 0, 0)}, "applies only to"),
        ({"bprior": "flat"}, "bprior must"),
        ({"tree": (0.5,)}, "tree must"),
        ({"tree": (0.5, 2, 9), "minpart": 8}, "disagree"),
    ],
)
def test_replace_checks_again(changes, message):
    with pytest.raises((TypeError, ValueError), match=message):
        tgp_default_params(2, model="btgp").replace(**changes)


def test_assignment_points_to_replace():
    with pytest.raises(TypeError, match=r"params.replace\(bprior="):
        tgp_default_params(1)["bprior"] = "b0"
