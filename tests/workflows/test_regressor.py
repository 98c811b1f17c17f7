"""TreedGPRegressor inside scikit-learn. All the data here is synthetic."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import pytgp
from pytgp import TreedGPRegressor

BTE = (100, 200, 2)
rng = np.random.default_rng(0)
X = rng.random((60, 2))
y = np.sin(5 * X[:, 0]) + X[:, 1] + rng.normal(0, 0.05, 60)
XX = rng.random((5, 2))


@pytest.fixture(scope="module")
def model():
    return TreedGPRegressor(BTE=BTE, threads=1, random_state=1).fit(X, y)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_check_estimator():
    results = check_estimator(TreedGPRegressor(BTE=(10, 20, 2)), on_fail=None)
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []
    assert any(result["status"] == "passed" for result in results)


def test_predictions_are_those_of_the_model_function(model):
    direct = pytgp.btgp(X, y, BTE=BTE, seed=1, verb=0).predict(XX)
    mean, std = model.predict(XX, return_std=True)
    assert_array_equal(mean, direct.ZZ_mean)
    assert_allclose(std**2, direct.ZZ_s2)
    assert_allclose(np.diag(model.predict(XX, return_cov=True)[1]), std**2)
    with pytest.raises(ValueError, match="at most one"):
        model.predict(XX, return_std=True, return_cov=True)


def test_draws_follow_the_predicted_mean_and_covariance(model):
    count = 4000
    draws = model.sample_y(XX, count, random_state=2)
    mean, cov = model.predict(XX, return_cov=True)
    white = np.linalg.solve(np.linalg.cholesky(cov), draws - mean[:, None])
    assert_allclose(white.mean(axis=1), 0, atol=5 / np.sqrt(count))
    assert_allclose(np.cov(white), np.eye(5), atol=5 * np.sqrt(2 / count))
    assert_array_equal(draws, model.sample_y(XX, count, random_state=2))


@pytest.mark.parametrize("make", [int, np.random.default_rng, np.random.RandomState])
def test_random_state_decides_the_fit(make):
    first, same, other = (
        TreedGPRegressor("bgp", BTE=(5, 15, 1), random_state=make(seed)).fit(X, y).predict(XX)
        for seed in (1, 1, 2)
    )
    assert_array_equal(first, same)
    assert (first != other).all()


def test_pipeline_in_parallel_cross_validation(model):
    pipeline = make_pipeline(StandardScaler(), clone(model))
    scores = cross_val_score(pipeline, X, y, cv=3, n_jobs=2)
    assert scores.min() > 0.9
    assert_allclose(scores, cross_val_score(pipeline, X, y, cv=3))


def test_grid_search_prefers_the_gp_on_a_curve(model):
    search = GridSearchCV(model, {"model": ["blm", "bgp"]}, cv=2, error_score="raise").fit(X, y)
    assert search.best_params_ == {"model": "bgp"}


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_frames_keep_their_names_and_categories(model, frame):
    inputs = frame({"a": X[:, 0], "b": X[:, 1], "side": ["left", "right"] * 30})
    fitted = clone(model).fit(inputs, frame({"wear": y})["wear"])
    assert fitted.fit_.response == "wear"
    assert fitted.feature_names_in_.tolist() == ["a", "b", "side"]
    assert fitted.fit_.schema.columns[2].levels == ("left", "right")
    assert_array_equal(fitted.predict(inputs[["side", "b", "a"]]), fitted.predict(inputs))


def test_masked_points_are_missing(model):
    assert np.isnan(model.predict(np.ma.array(XX, mask=True))).all()


def test_options_reach_the_model_function():
    fitted = TreedGPRegressor("bgp", BTE=(5, 10, 1), corr="matern", options={"nu": 2.5}).fit(X, y)
    assert (fitted.fit_.params.corr, fitted.fit_.params.nu) == ("matern", 2.5)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"model": "gp"}, "model"),
        ({"model": "blm", "corr": "exp"}, "corr"),
        ({"options": {"seed": 1}}, "random_state"),
        ({"options": [1]}, "options"),
        ({"random_state": -1}, "random_state"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises((ValueError, TypeError), match=message):
        TreedGPRegressor(**parameters).fit(X, y)
