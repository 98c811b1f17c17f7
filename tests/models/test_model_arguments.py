"""The signatures of the seven functions, and the errors that bad arguments raise."""

import inspect
import pickle

import numpy as np
import pytest

import pytgp
from pytgp.models.functions import MODELS
from pytgp.settings.keywords import keywords_of
from pytgp.settings.outputs import Outputs
from pytgp.settings.params import KEYWORDS
from pytgp.settings.resources import Resources
from pytgp.settings.schedule import Schedule

X = np.random.default_rng(1).random((30, 2))
Z = np.sin(4 * X[:, 0]) + X[:, 1]
QUICK = {"BTE": (10, 30, 2), "verb": 0, "seed": 1}

OUTPUTS = "itemps pred_n krige zcov Ds2x improv sens_p"
R_ARGUMENTS = {
    "blm": f"meanfn bprior BTE R m0r1 {OUTPUTS} trace verb",
    "btlm": f"meanfn bprior tree BTE R m0r1 {OUTPUTS} trace verb",
    "bcart": f"bprior tree BTE R m0r1 {OUTPUTS} trace verb",
    "bgp": f"meanfn bprior corr BTE R m0r1 {OUTPUTS} nu trace verb",
    "bgpllm": f"meanfn bprior corr gamma BTE R m0r1 {OUTPUTS} nu trace verb",
    "btgp": f"meanfn bprior corr tree BTE R m0r1 linburn {OUTPUTS} nu trace verb",
    "btgpllm": f"meanfn bprior corr tree gamma BTE R m0r1 linburn {OUTPUTS} nu trace verb",
}
R_BTE = {"blm": (1000, 4000, 3), "bgp": (1000, 4000, 2), "bgpllm": (1000, 4000, 2)}
R_DEFAULTS = {
    "meanfn": "linear",
    "bprior": "bflat",
    "corr": "expsep",
    "nu": 1.5,
    "R": 1,
    "verb": 1,
    "tree": (0.5, 2),
    "gamma": (10, 0.2, 0.7),
    "itemps": None,
    "sens_p": None,
    **dict.fromkeys(["m0r1", "pred_n", "krige"], True),
    **dict.fromkeys(["linburn", "zcov", "Ds2x", "improv", "trace"], False),
}


@pytest.mark.parametrize("name", R_ARGUMENTS)
def test_arguments_order_and_defaults_are_those_of_r(name):
    parameters = inspect.signature(getattr(pytgp, name)).parameters
    keywords = R_ARGUMENTS[name].split()
    assert list(parameters)[: 3 + len(keywords)] == ["X", "Z", "XX", *keywords]
    defaults = R_DEFAULTS | {"BTE": R_BTE.get(name, (2000, 7000, 2))}
    for keyword in keywords:
        assert parameters[keyword].default == defaults[keyword]
        assert parameters[keyword].kind is inspect.Parameter.KEYWORD_ONLY


@pytest.mark.parametrize("name", MODELS)
def test_the_docstring_describes_every_argument(name):
    arguments = {*inspect.signature(MODELS[name]).parameters} - {"priors"}
    for argument in arguments | set(pytgp.tgp_default_params(2, model=name).keys()):
        assert f"\n{argument} : " in MODELS[name].__doc__


@pytest.mark.parametrize("name", MODELS)
def test_default_params_expand_to_the_default_fit(name):
    explicit = MODELS[name](X, Z, **QUICK, **pytgp.tgp_default_params(2, model=name))
    np.testing.assert_array_equal(explicit.Zp_mean, MODELS[name](X, Z, **QUICK).Zp_mean)


@pytest.mark.parametrize("changes", [{}, {"basemax": 1}, {"s2_lam": "fixed", "bprior": "b0"}])
@pytest.mark.parametrize("name", MODELS)
def test_the_params_of_the_fullest_model_serve_every_model(name, changes):
    expected = MODELS[name](X, Z, **QUICK, **changes).Zp_mean
    params = pytgp.tgp_default_params(2, **changes)
    for given in (params, dict(params), pickle.loads(pickle.dumps(dict(params)))):
        np.testing.assert_array_equal(MODELS[name](X, Z, **QUICK, **given).Zp_mean, expected)


@pytest.mark.parametrize(
    ("name", "keyword", "value"),
    [
        ("btgp", "gamma", (10, 0.1, 0.7)),
        ("bgp", "tree", (0.4, 2, 10, 1, 2)),
        ("bgp", "tree", (0.5, 2, 11, 1, 2)),
        ("bgp", "tree", (0.5, 2, 10, 2, 2)),
        ("btlm", "corr", "matern"),
        ("blm", "nug_p", 0),
    ],
)
def test_a_changed_setting_that_a_model_lacks_is_refused(name, keyword, value):
    params = pytgp.tgp_default_params(2)
    for given in (params.replace(**{keyword: value}), {**params, keyword: value}):
        with pytest.raises(TypeError, match=f"{name}.*'{keyword}'; it applies only to"):
            MODELS[name](X, Z, **given)


def test_a_typed_keyword_of_another_model_is_refused_even_at_its_default():
    with pytest.raises(TypeError, match="'gamma'; it applies only to"):
        pytgp.btgp(X, Z, gamma=pytgp.tgp_default_params(2)["gamma"])


def test_unpacked_params_may_be_edited_to_anything_that_the_model_takes():
    edited = {
        **pytgp.tgp_default_params(2),
        "tree": (0.5, 2, 10, "x2", "x2"),
        "gamma": np.ones(3) / 2,
    }
    assert pytgp.btgpllm(X, Z, **QUICK, **edited).params.tree == (0.5, 2, 10, 2, 2)


def test_flags_may_be_0_and_1():
    fit = pytgp.btgp(X, Z, X[:3], m0r1=0, linburn=1, pred_n=0, Ds2x=1, trace=1, **QUICK)
    assert (fit.m0r1, fit.linburn, fit.Zp_mean, fit.trace.preds["Ds2x"].shape) == (
        False,
        True,
        None,
        (10, 3),
    )


@pytest.mark.parametrize(
    ("typo", "meant"), [("bte", "BTE"), ("pred.n", "pred_n"), ("nugp", "nug_p"), ("xx", "XX")]
)
def test_a_misspelt_keyword_gets_a_hint(typo, meant):
    with pytest.raises(TypeError, match=f"btgp.*'{typo}'; did you mean '{meant}'"):
        pytgp.btgp(X, Z, **{typo: 1})


@pytest.mark.parametrize(
    ("name", "keyword"),
    [
        ("blm", "corr"),
        ("blm", "nug_p"),
        ("btlm", "power"),
        ("btlm", "linburn"),
        ("bcart", "meanfn"),
        ("bgp", "tree"),
        ("bgpllm", "splitmin"),
        ("btgp", "gamma"),
        ("btgp", "model"),
        ("btgp", "priors"),
    ],
)
def test_a_keyword_of_another_model_is_refused(name, keyword):
    with pytest.raises(TypeError, match=f"{name}.*'{keyword}'"):
        MODELS[name](X, Z, **{keyword: 1})


def spoilt(values):
    result = values.copy()
    result[3] = np.inf
    return result


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("X", spoilt(X)),
        ("X", X[:, :, None]),
        ("X", None),
        ("Z", spoilt(Z)),
        ("Z", Z[1:]),
        ("Z", X),
        ("XX", spoilt(X)),
        ("XX", np.ones((4, 3))),
        ("BTE", (100, 50, 1)),
        ("R", 0),
        ("R", 1.5),
        ("m0r1", "yes"),
        ("linburn", None),
        ("itemps", "hot"),
        ("pred_n", "no"),
        ("krige", None),
        ("zcov", "full"),
        ("Ds2x", "alc"),
        ("improv", -1),
        ("sens_p", "all"),
        ("trace", "on"),
        ("verb", -1),
        ("seed", "one"),
        ("threads", 0),
        ("executor", 4),
        ("bprior", "flat"),
        ("splitmin", 0),
        ("basemax", 3),
        ("basemax", "speed"),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises((TypeError, ValueError), match=rf"\b{name}\b"):
        pytgp.btgpllm(**{"X": X, "Z": Z, "XX": X[:4], **QUICK, name: value})


EXTREMES = [
    *({"corr": "matern", "nu": nu} for nu in (0.01, 1000)),
    *({"tree": tree} for tree in [(0, 0), (0.999999, 0, 0), (0.5, 1e8), (0.5, 2, 2**31 - 1)]),
    *({"gamma": gamma} for gamma in [(0, 0, 0), (1e8, 0, 1), (10, 1, 0)]),
    *({"gd": (nugget, d)} for nugget in (0, 1e8) for d in (1e-8, 1e8)),
    {"power": 1e-8},
    {"beta": (1e8, -1e8, 1e8)},
    *(
        {name: (first, second) * pairs}
        for pairs, names in [(1, "s2_p s2_lam tau2_p tau2_lam"), (2, "d_p d_lam nug_p nug_lam")]
        for name in names.split()
        for first in (1e-8, 1e8)
        for second in (1e-8, 1e8)
    ),
    *({"itemps": ladder} for ladder in ([1e-8], [1, 1e-8], {"k": [1, 0.5], "c0n0": (1e8, 0)})),
]


@pytest.mark.filterwarnings("ignore:.*(chains|effective|R-hat)")
@pytest.mark.parametrize("setting", EXTREMES, ids=str)
def test_every_setting_runs_at_its_limits(setting):
    fit = pytgp.btgpllm(X, Z, bprior="b0", BTE=(50, 250, 2), verb=0, seed=1, **setting)
    assert np.isfinite([fit.Zp_mean, fit.Zp_s2, fit.Zp_q1, fit.Zp_q2]).all()


@pytest.mark.parametrize("name", MODELS)
def test_a_signature_agrees_with_the_declarations_of_its_keywords(name):
    signature = inspect.signature(MODELS[name]).parameters
    of_run = keywords_of(Schedule, Outputs, Resources)
    assert of_run.keys() & signature.keys() == {k for k in of_run if name in of_run[k].models}
    for key, declared in (of_run | KEYWORDS).items():
        if key in signature:
            assert name in declared.models
            assert key in ("BTE", "tree") or signature[key].default == declared.default
