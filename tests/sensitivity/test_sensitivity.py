import dataclasses

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pytgp
from pytgp.engine.predictors.mixture import Mixture
from pytgp.sensitivity import analysis, sobol

RUN = {"BTE": (100, 300, 5), "verb": 0, "seed": 1}
CUBE = [(0, 1)] * 3
SLOPES = np.array([3.0, -2, 0])


@pytest.fixture(autouse=True)
def no_display():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def plane():
    rng = np.random.default_rng(0)
    X = pytgp.lhs(200, CUBE, seed=rng)
    Z = 50 + X @ SLOPES + rng.normal(0, 0.01, 200)
    return pytgp.sens(X, Z, 512, pytgp.blm, rect=CUBE, **RUN)


def assert_same(first, second):
    for field in dataclasses.fields(first):
        assert np.array_equal(getattr(first, field.name), getattr(second, field.name))


def test_estimators_give_the_known_indices_of_the_ishigami_function():
    pair = sobol.paired_uniforms(8192, 3, np.random.default_rng(0))
    x, y, z = np.pi * (2 * sobol.crossed_design(pair).T - 1)
    values = 1e6 + np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2
    first_order, total = sobol.indices(values.reshape(1, 5, -1))
    assert first_order[0] == pytest.approx([0.3139, 0.4424, 0], abs=0.01)
    assert total[0] == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.01)


def test_friedman_indices_match_those_of_the_true_function():
    def friedman(x):
        return 10 * np.sin(np.pi * x[0] * x[1]) + 20 * (x[2] - 0.5) ** 2 + 10 * x[3] + 5 * x[4]

    # The definitions themselves, on a midpoint grid.
    truth = friedman(np.meshgrid(*[(np.arange(20) + 0.5) / 20] * 5, indexing="ij", sparse=True))
    S = [truth.mean(axis=tuple({0, 1, 2, 3, 4} - {j})).var() / truth.var() for j in range(5)]
    T = [truth.var(axis=j).mean() / truth.var() for j in range(5)]
    data = pytgp.datasets.friedman_1_data(200, seed=1)
    run = RUN | {"BTE": (300, 500, 5)}
    result = pytgp.sens(data.X, data.Y, 600, pytgp.bgpllm, **run).sens
    for samples, exact in [(result.S, S), (result.T, T)]:
        assert samples.shape == (40, 10)
        assert samples.mean(axis=0)[:5] == pytest.approx(exact, abs=0.05)
        assert samples.mean(axis=0)[5:].max() < 0.01


def test_main_effects_are_in_the_users_units_up_to_the_ends(plane):
    result = plane.sens
    assert np.allclose(result.Xgrid, np.linspace(0, 1, 100)[:, None])
    assert result.ZZ_mean == pytest.approx(50.5 + (result.Xgrid - 0.5) * SLOPES, abs=0.03)
    assert ((result.ZZ_q1 < result.ZZ_mean) & (result.ZZ_mean < result.ZZ_q2)).all()


def test_indices_follow_the_distribution_of_the_inputs(plane):
    rect, shape, mode = [(0.2, 0.9), (0, 1), (0, 1)], [3, 0, 1], [0.34, 0.1, 0.5]
    result = plane.sensitivity(2048, rect=rect, shape=shape, mode=mode, seed=1)
    parts = SLOPES**2 * [0.7**2 * stats.beta.var(1.5, 3), 0.1 * 0.9, 1 / 12]
    assert result.S.mean(axis=0) == pytest.approx(parts / parts.sum(), abs=0.01)
    assert result.T.mean(axis=0) == pytest.approx(parts / parts.sum(), abs=0.01)
    assert set(result.Xgrid[:, 1]) == {0, 1}
    assert result.ZZ_mean[-1, 1] - result.ZZ_mean[0, 1] == pytest.approx(-2, abs=0.02)
    assert np.array_equal(result.par.rect, rect)


def test_bands_of_a_linear_model_are_those_of_its_predictions():
    rng = np.random.default_rng(0)
    x = rng.random(30)
    fit = pytgp.blm(x, x + rng.normal(0, 0.3, 30), **RUN | {"BTE": (100, 2100, 1)})
    result = fit.sensitivity(64, ngrid=5, seed=1)
    expected = fit.predict(result.Xgrid, noise=False)
    assert (result.ZZ_q2 - result.ZZ_q1)[:, 0] == pytest.approx(expected.ZZ_q, rel=0.1)


def test_samples_count_by_their_weights():
    x = np.linspace(0, 1, 40)
    fit = pytgp.bcart(x, np.sin(99 * x), **RUN | {"BTE": (0, 10_000, 10)})
    is_flat = fit.n_leaves.ravel() == 1  # with no signal, trees come and go
    has_effect = fit.sensitivity(64, seed=1).T[:, 0] > 0
    assert np.array_equal(has_effect, ~is_flat)
    # With equal weights both kinds are common, so ignoring the weights fails either check below.
    assert min(has_effect.sum(), is_flat.sum()) >= 5

    def effects_of(chosen):
        weighted = Mixture(
            (dataclasses.replace(fit.posterior.heaviest, weights=chosen / chosen.sum()),)
        )
        return dataclasses.replace(fit, posterior=weighted).sensitivity(64, seed=1).T

    assert not effects_of(is_flat).any()
    assert effects_of(~is_flat).all()


def test_results_do_not_depend_on_threads_or_batches(plane, monkeypatch):
    whole = plane.sensitivity(64, seed=3, threads=1)
    assert_same(whole, plane.sensitivity(64, seed=3, threads=2))
    monkeypatch.setattr(analysis, "CELLS_AT_ONCE", 1)
    batched = plane.sensitivity(64, seed=3)
    assert np.allclose(batched.S, whole.S)
    assert np.allclose(batched.ZZ_q1, whole.ZZ_q1)


def test_sens_without_a_model_builds_sens_p(plane):
    sens_p = pytgp.sens(plane.X, plane.Z, 512, None, rect=CUBE)
    assert list(sens_p) == [512, 0, 1, 0, 1, 0, 1, 1, 1, 1, 0.5, 0.5, 0.5, 100, 0]
    assert_same(pytgp.blm(plane.X, plane.Z, sens_p=sens_p, **RUN).sens, plane.sens)
    with pytest.raises(ValueError, match="sens_p needs 15 numbers"):
        pytgp.blm(plane.X, plane.Z, sens_p=sens_p[1:], **RUN)


def test_the_analysis_is_saved_with_the_fit(plane, tmp_path):
    plane.save(tmp_path / "fit.npz")
    assert_same(pytgp.load(tmp_path / "fit.npz").sens, plane.sens)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_categories_constant_columns_and_missing_rows():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.random(120), "kind": ["a", "b", "c"] * 40, "fixed": 4.0})
    Z = X["x"] + 2.0 * (X["kind"] == "b") + rng.normal(0, 0.02, 120)
    X.loc[0, "x"], Z[0] = 99, np.nan
    result = pytgp.sens(X, Z, 512, pytgp.btlm, **RUN | {"BTE": (500, 700, 5)}).sens
    parts = np.array([1 / 12, 8 / 9, 0])
    assert result.T.mean(axis=0) == pytest.approx(parts / parts.sum(), abs=0.02)
    assert result.ZZ_mean[[0, 50, 99], 1] == pytest.approx([0.5, 2.5, 0.5], abs=0.05)
    [panel] = result.plot(maineff="kind").axes
    assert [label.get_text() for label in panel.get_xticklabels()] == ["a", "b", "c"]


def test_dates_label_their_axis():
    X = {"day": np.arange("2020-01-01", "2020-02-01", dtype="datetime64[D]")}
    [panel] = pytgp.sens(X, np.sqrt(np.arange(31)), 16, "blm", **RUN).sens.plot(maineff=1).axes
    labels = [label.get_text() for label in panel.get_xticklabels()]
    assert (labels[0], labels[-1]) == ("2020-01-01", "2020-01-31")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_constant_response_depends_on_nothing(plane):
    result = pytgp.sens(plane.X, np.full(200, 0.1), 16, "blm", **RUN).sens
    assert not np.any([result.S, result.T])
    assert np.allclose(result.ZZ_mean, 0.1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rect": [(0, 1), (1, 0), (0, 1)]}, "rect is reversed for input 2"),
        ({"rect": (0, 1)}, "rect has 1 rows, but there are 3"),
        ({"nn_lhs": 1}, "nn_lhs"),
        ({"nn_lhs": 2**31 - 1}, "lower nn_lhs"),
        ({"ngrid": 1}, "ngrid"),
        ({"span": 0}, "span"),
        ({"shape": [2, 2, 2], "mode": [0.5, 0.5, 7]}, "mode for input 3"),
    ],
)
def test_bad_settings_are_refused(plane, changes, message):
    with pytest.raises(ValueError, match=message):
        plane.sensitivity(**changes)
    with pytest.raises(ValueError, match=message):
        pytgp.sens(plane.X, plane.Z, **{"nn_lhs": 10} | changes)


def test_plots_show_the_results(plane):
    result = plane.sens
    effects, _, _ = result.plot().axes
    assert np.array_equal([line.get_ydata() for line in effects.lines], result.ZZ_mean.T)
    figure, panels = plt.subplots(1, 2)
    assert result.plot(maineff=False, ax=panels) is figure
    assert [panel.get_title() for panel in panels] == ["First-order indices", "Total indices"]
    chosen = result.plot(maineff=[[3], ["x1"]]).axes
    assert [panel.get_xlabel() for panel in chosen] == ["x3", "x1"]
    assert np.array_equal(chosen[0].lines[0].get_ydata(), result.ZZ_mean[:, 2])
    with pytest.raises(ValueError, match="maineff must be from 1"):
        result.plot(maineff=[0])
    with pytest.raises(ValueError, match="ax must hold 3 axes"):
        result.plot(ax=panels)
