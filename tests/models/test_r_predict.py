"""`predict` as R's users call it, and a fit in a notebook."""

import gc
import html
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pytgp
from kept_fits import AT_X, AT_XX, XX, X, Z, fit_mcycle, mcycle_fit, mixed_data

QUICK = {"BTE": (10, 50, 2), "seed": 1, "verb": 0}


def test_without_XX_it_predicts_at_X():
    fit = mcycle_fit()
    found = fit.predict()
    assert isinstance(fit, type(found))
    assert_array_equal(found.XX, fit.X)
    for at_X, at_XX in zip(AT_X, AT_XX, strict=True):
        assert_array_equal(getattr(found, at_X), getattr(fit, at_X))
        assert_allclose(getattr(found, at_XX), getattr(fit, at_X), rtol=1e-6, atol=1e-6)


def test_at_X_a_row_that_was_left_out_is_predicted_if_it_can_be():
    frame, response = mixed_data()
    frame.loc[9, "site"], response[9], frame.loc[11, "dose"] = "lone", np.nan, np.nan
    with pytest.warns(UserWarning, match="missing"):
        found = pytgp.bcart(frame, response, **QUICK).predict()
    assert np.flatnonzero(np.isnan(found.ZZ_mean)).tolist() == [9, 11]
    assert np.flatnonzero(np.isnan(found.Zp_mean)).tolist() == [7, 9, 11]


def test_pred_n_and_krige_choose_the_fields():
    fit = fit_mcycle(zcov=True)
    assert fit.predict(XX).Zp_mean is None
    found = fit.predict(XX, pred_n=True, krige=False, zcov=True, verb=0)
    assert_allclose(found.ZpZZ_s2, fit.ZpZZ_s2)
    assert (found.ZZ_km, found.Zp_ks2) == (None, None)


def test_sens_p_runs_the_analysis_on_the_kept_samples():
    fit = mcycle_fit()
    expected = fit.sensitivity(16, ngrid=5, seed=2)
    found = fit.predict(sens_p=expected.sens_p, seed=2).sens
    assert type(found) is pytgp.Sensitivity
    assert_array_equal(found.ZZ_mean, expected.ZZ_mean)
    with pytest.raises(ValueError, match="sens_p"):
        fit.predict(sens_p=[1, 2])


@pytest.mark.parametrize(
    ("keyword", "hint"),
    [("BTE", "fit.update"), ("R", "fit.update"), ("trace", "fit.update"), ("pred.n", "'pred_n'")],
)
def test_a_keyword_that_predict_lacks_gets_a_hint(keyword, hint):
    with pytest.raises(TypeError, match=f"{keyword}.*{hint}"):
        mcycle_fit().predict(XX, **{keyword: 1})


def test_a_prediction_keeps_the_samples_alive_but_not_the_fit():
    fit = fit_mcycle()
    found, watched = fit.predict(XX), weakref.ref(fit)
    assert found.posterior.heaviest.samples is fit.samples
    del fit
    gc.collect()
    assert watched() is None


def test_best_lists_the_ranked_rows_in_order():
    improv = mcycle_fit().predict([np.nan, *XX], improv=(1, 4)).improv
    assert improv.rank[improv.best].tolist() == [1, 2, 3, 4]
    assert improv.best[0] == np.nanargmax(improv.improv)


def test_a_notebook_shows_the_printed_text_with_names_escaped():
    fit = pytgp.blm({"<script>a&b</script>": X[:, 0]}, Z, **QUICK)
    page = fit._repr_html_()
    assert "<script" not in page
    assert "&lt;script&gt;a&amp;b" in page
    assert all(line in html.unescape(page) for line in str(fit).splitlines())
