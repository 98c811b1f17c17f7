"""Categorical inputs only split the tree. All the data here is synthetic."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pytgp

QUICK = {"BTE": (400, 700, 3), "seed": 1, "verb": 0}
OFFSET = {"brass": 0.0, "iron": 6.0, "steel": 3.0}

rng = np.random.default_rng(0)
X = pd.DataFrame({"alloy": list(OFFSET) * 30, "speed": rng.random(90)})
XX = pd.DataFrame({"alloy": list(OFFSET), "speed": 0.5})
Z = X.alloy.map(OFFSET) + X.speed + rng.normal(0, 0.05, 90)


@pytest.fixture(scope="module")
def fit():
    return pytgp.btgp(X, Z, XX, **QUICK)


def test_each_level_gets_its_own_surface(fit):
    assert_allclose(fit.ZZ_mean, [0.5, 6.5, 3.5], atol=0.15)
    assert fit.posterior.heaviest.model.base_columns == 1
    for backend in ("pandas", "polars"):
        assert list(fit.to_frame(backend=backend)["alloy"]) == list(OFFSET)


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.astype({"alloy": pd.CategoricalDtype(["tin", *OFFSET][::-1])}),
        lambda frame: pl.from_pandas(frame).cast({"alloy": pl.Categorical}),
        lambda frame: frame.to_numpy().tolist(),
    ],
)
def test_the_type_of_the_labels_does_not_matter(fit, convert):
    assert_array_equal(pytgp.btgp(convert(X), Z, convert(XX), **QUICK).ZZ_mean, fit.ZZ_mean)


@pytest.mark.filterwarnings("error:.*collinear")
def test_indicator_columns_after_basemax_give_the_same_fit(fit):
    inputs, points = (pd.get_dummies(frame, dtype=float) for frame in (X, XX))
    assert_array_equal(pytgp.btgp(inputs, Z, points, basemax=1, **QUICK).ZZ_mean, fit.ZZ_mean)


def test_a_boolean_column_is_a_category():
    inputs = X.assign(alloy=X.alloy == "iron")
    fit = pytgp.btlm(inputs, 5 * inputs.alloy + Z - X.alloy.map(OFFSET), **QUICK)
    assert fit.schema.columns[0].kind == "category"
    assert_allclose(fit.predict([[False, 0.5], [True, 0.5]]).ZZ_mean, [0.5, 5.5], atol=0.15)


def test_splitmin_keeps_earlier_columns_from_splitting():
    inputs = X[["speed", "alloy"]]
    fit = pytgp.bcart(inputs, Z + 20 * X.speed * (X.alloy == "iron"), splitmin="alloy", **QUICK)
    means = fit.predict({"speed": [0.1, 0.9], "alloy": ["iron"] * 2}).ZZ_mean
    assert fit.n_leaves.max() > 1
    assert means[0] == means[1]


def test_only_categories_give_the_mean_of_each_level():
    fit = pytgp.btgp(X[["alloy"]], Z, XX, **QUICK)
    assert_allclose(fit.ZZ_mean, Z.groupby(X.alloy).mean(), atol=0.05)


def test_an_untreed_model_warns_that_categories_have_no_effect():
    with pytest.warns(UserWarning, match="'alloy' of X is categorical and has no effect"):
        fit = pytgp.blm(X, Z, XX, **QUICK)
    assert np.ptp(fit.ZZ_mean) == 0


def test_an_unseen_level_names_the_column_and_the_level(fit):
    points = XX.assign(alloy=["iron", "tin", "iron"])
    for call in (fit.predict, lambda p: fit.sample(p, 1), lambda p: pytgp.btgp(X, Z, p, **QUICK)):
        with pytest.raises(ValueError, match="'alloy' of XX has the level 'tin' in row 1"):
            call(points)


def test_a_level_whose_rows_are_all_left_out_is_unseen():
    response = Z.where(X.alloy != "iron")
    with pytest.raises(ValueError, match="level 'iron'"):
        pytgp.btlm(X, response, XX, **QUICK)
    with pytest.warns(UserWarning, match="30 of 90 rows"):
        fit = pytgp.btlm(X, response, **QUICK)
    with pytest.raises(ValueError, match="level 'iron'"):
        fit.predict(XX)


def test_a_missing_label_gives_nan(fit):
    mean = fit.predict(XX.assign(alloy=["iron", None, "iron"])).ZZ_mean
    assert np.isnan(mean).tolist() == [False, True, False]


POOLED = {"pool_levels": "exchangeable", **QUICK}


def test_exchangeable_levels_share_a_surface_without_a_tree(tmp_path):
    fit = pytgp.bgp(X, Z, XX, **POOLED)
    assert_allclose(fit.ZZ_mean, [0.5, 6.5, 3.5], atol=0.1)
    fit.save(tmp_path / "fit.npz")
    assert_array_equal(pytgp.load(tmp_path / "fit.npz").predict(XX).ZZ_q1, fit.predict(XX).ZZ_q1)
    # Two rows at one end give the new level its offset, and the other levels give it their slope.
    updated = fit.update({"alloy": ["tin"] * 2, "speed": [0, 0.1]}, [2, 2.1], **QUICK)
    assert_allclose(updated.predict([["tin", 0.9], ["iron", 0.9]]).ZZ_mean, [2.9, 6.9], atol=0.3)


def test_the_order_of_exchangeable_levels_means_nothing():
    renamed = X.assign(alloy=X.alloy.map({"brass": "c", "iron": "a", "steel": "b"}))
    fits = (pytgp.bgp(inputs, Z, **POOLED) for inputs in (X, renamed))
    assert_allclose(*(fit.Zp_mean for fit in fits), atol=0.01)


@pytest.mark.parametrize(("model", "more"), [(pytgp.btlm, {}), (pytgp.bgp, {"corr": "sim"})])
def test_exchangeable_levels_need_a_kernel_of_distances(model, more):
    with pytest.raises(ValueError, match="exchangeable"):
        model(X, Z, **POOLED, **more)


def test_update_learns_a_new_level(fit):
    more = pd.DataFrame({"alloy": "alnico", "speed": np.linspace(0, 1, 30)})
    updated = fit.update(more, more.speed - 4 + Z[:30] % 0.05, **QUICK)
    points = {"alloy": ["alnico", "iron"], "speed": [0.5, 0.5]}
    assert_allclose(updated.predict(points).ZZ_mean, [-3.5, 6.5], atol=0.15)
