"""Saving, loading and pickling."""

import hashlib
import json
import os
import pickle
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import pytgp
from kept_fits import AT_XX, X, Z, assert_same_fit, fit_mcycle, mcycle_fit, mixed_data, mixed_fit
from pytgp.engine.model.model import Model
from pytgp.engine.transforms.inputs import InputTransform
from pytgp.engine.transforms.output import OutputTransform
from pytgp.inputs import Coded
from pytgp.storage.archive import read_archive

pytestmark = pytest.mark.filterwarnings("ignore:.*(missing values|constant)")

# The synthetic kept_fits.mixed_fit() as version 1 wrote it. Never write it again.
FIXTURE = Path(__file__).parents[1] / "fixtures" / "fit-v1.npz"
FIXTURE_SHA256 = "3e208759cd0f8fe164c17aa1dde390df651efba7fd4f7c0fcc5003ac76961e9b"
# Version 2, synthetic, with neighbours and every kind of noise. Never write it again either.
FIXTURE_2 = FIXTURE.with_name("fit-v2.npz")
FIXTURE_2_SHA256 = "feecb412d3abe3d1fa38c35dd8eb94fd97387fa84638f216c40780c7d60f1738"
# Version 3, synthetic, with exchangeable levels and a logarithm. Nor this one.
FIXTURE_3 = FIXTURE.with_name("fit-v3.npz")
FIXTURE_3_SHA256 = "8c25e084ebba9ffa37cf6b6e15a7ad9c4d14373b43fec7c095ee19097f630026"
SHORT = {"BTE": (20, 40, 2), "seed": 5, "verb": 0}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "fit.npz"


@pytest.fixture
def arrays():
    with np.load(FIXTURE, allow_pickle=False) as archive:
        return dict(archive)


def refusal(path, arrays):
    np.savez(path, **arrays)
    with pytest.raises(ValueError, match=r"cannot load .*fit\.npz") as caught:
        pytgp.load(path)
    return str(caught.value).partition("fit.npz")[2]


FITS = {
    "every option": mixed_fit,
    **{name: lambda f=f: fit_mcycle(f, **SHORT) for name, f in pytgp.models.MODELS.items()},
    "no outputs": lambda: fit_mcycle(XX=None, pred_n=False, krige=False, m0r1=False, **SHORT),
    "empty XX": lambda: fit_mcycle(XX=np.empty((0, 1)), zcov=True, **SHORT),
    "gap in XX": lambda: fit_mcycle(XX=[5, np.nan, 20], improv=(2, 1), Ds2x=True, **SHORT),
    "sim": lambda: fit_mcycle(corr="sim", nug_p=0, bprior="bmle", **SHORT),
    "constant": lambda: pytgp.btgp(X, 0 * Z, **SHORT),
    "dates": lambda: pytgp.btlm(
        pd.DataFrame({"día": pd.date_range("2020", periods=133)}), Z, **SHORT
    ),
    "updated": lambda: mcycle_fit().update([-50.0], [0.0], **SHORT),
}


@pytest.mark.parametrize("make", FITS.values(), ids=FITS)
def test_a_copy_behaves_bit_for_bit_like_the_original(make, path):
    fit = make()
    fit.save(path)
    points = Coded(fit.X[:5], fit.schema)
    more = {"X_more": points, "Z_more": fit.Z[:5] + 1, **SHORT}
    for copy in (pytgp.load(path), pickle.loads(pickle.dumps(fit))):
        assert_same_fit(copy, fit)
        assert_array_equal(copy.predict(points).ZZ_q, fit.predict(points).ZZ_q)
        assert_array_equal(copy.sample(points, 3, seed=1), fit.sample(points, 3, seed=1))
        assert_same_fit(copy.update(**more), fit.update(**more))
        np.testing.assert_equal(copy.trace and copy.trace.preds, fit.trace and fit.trace.preds)


def test_a_loaded_fit_draws_the_same_picture(path):
    def pixels(fit):
        canvas = FigureCanvasAgg(Figure(dpi=40))
        fit.plot(layout="surf", ax=canvas.figure.add_subplot())
        canvas.draw()
        return np.array(canvas.buffer_rgba())

    mcycle_fit().save(path)
    assert_array_equal(pixels(pytgp.load(path)), pixels(mcycle_fit()))


def test_a_version_1_file_opens_for_ever():
    assert hashlib.sha256(FIXTURE.read_bytes()).hexdigest() == FIXTURE_SHA256
    fit = pytgp.load(FIXTURE)
    assert (fit.names, fit.response, fit.params.model) == (("site", "dose"), "effect", "btgpllm")
    assert (fit.n_leaves.shape, len(fit.itemps.k), fit.sens.ZZ_mean.shape) == ((2, 20), 3, (5, 2))
    # The stored samples must still mean what they did, up to another processor's rounding.
    now = fit.predict(Coded(fit.XX, fit.schema), zcov=True, Ds2x=True)
    for name in (*AT_XX, "Ds2x"):
        assert_allclose(getattr(now, name), getattr(fit, name), rtol=1e-5, atol=1e-8, err_msg=name)
    frame, response = mixed_data()
    updated = fit.update(frame[:3], response[:3], **SHORT)
    assert_allclose(updated.ZZ_mean, fit.ZZ_mean, atol=0.5)


def test_a_file_from_a_big_endian_machine_opens(path, arrays):
    np.savez(path, **{name: a.astype(a.dtype.newbyteorder(">")) for name, a in arrays.items()})
    assert_same_fit(pytgp.load(path), pytgp.load(FIXTURE))


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    def disk_full(descriptor):
        raise OSError("no space left")

    path.write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="no space"):
        mcycle_fit().save(path)
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]


def test_paths(tmp_path):
    mcycle_fit().save(str(tmp_path / "plain"))
    assert [file.name for file in tmp_path.iterdir()] == ["plain"]
    with pytest.raises(FileNotFoundError, match="no folder"):
        mcycle_fit().save(tmp_path / "absent" / "fit.npz")
    with pytest.raises(ValueError, match="not a regular file"):
        mcycle_fit().save(tmp_path)
    with pytest.raises(FileNotFoundError):
        pytgp.load(tmp_path / "absent.npz")
    with pytest.raises(TypeError, match="path"):
        pytgp.load(3)


def test_truncated_files_are_refused(path):
    whole = FIXTURE.read_bytes()
    for length in np.linspace(2, len(whole) - 1, 20).astype(int):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match="truncated"):
            pytgp.load(path)


def test_a_flipped_bit_is_refused_or_changes_nothing(path):
    whole, fit = FIXTURE.read_bytes(), pytgp.load(FIXTURE)
    for place in range(0, len(whole), len(whole) // 60):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        try:
            loaded = pytgp.load(path)
        except ValueError:
            continue
        assert_same_fit(loaded, fit)


def test_version_2_opens_and_predicts_as_it_did(path):
    assert hashlib.sha256(FIXTURE_2.read_bytes()).hexdigest() == FIXTURE_2_SHA256
    fit = pytgp.load(FIXTURE_2)
    assert (fit.transform.power, fit.params.neighbors, fit.outliers[0]) == (0, (5, 12), 3)
    found = fit.predict(Coded(fit.XX, fit.schema))
    for name in AT_XX:
        assert_allclose(getattr(found, name), getattr(fit, name), rtol=1e-7, err_msg=name)
    fit.save(path)
    assert_same_fit(pytgp.load(path), fit)


def test_the_means_that_version_2_got_wrong_are_corrected():
    file = FIXTURE.with_name("release-ff664c3.npz")
    truth = 1000 * np.exp(6 * np.array([0.2, 0.5, 0.55]))
    with np.load(file) as stored:
        assert stored["results.ZZ_mean"].max() < 2
        fit = pytgp.load(file)
        assert_array_equal(fit.ZZ_med, stored["results.ZZ_med"])
    assert_allclose(fit.ZZ_mean, truth, rtol=0.05)
    assert_allclose(fit.Zp_mean, fit.Z, rtol=0.4)
    assert_allclose(np.sqrt(fit.ZZ_s2.diagonal()), 0.1 * truth, rtol=0.3)
    now = fit.predict(fit.XX, zcov=True, Ds2x=True, improv=True)
    for name in (*AT_XX, "Ds2x"):
        assert_allclose(getattr(fit, name), getattr(now, name), rtol=1e-7, err_msg=name)


def test_version_3_opens_and_predicts_as_it_did():
    assert hashlib.sha256(FIXTURE_3.read_bytes()).hexdigest() == FIXTURE_3_SHA256
    fit = pytgp.load(FIXTURE_3)
    assert (fit.transform.power, fit.params.pool_levels) == (0, "exchangeable")
    found = fit.predict(Coded(fit.XX, fit.schema))
    for name in AT_XX:
        assert_allclose(getattr(found, name), getattr(fit, name), rtol=1e-7, err_msg=name)


def test_a_saved_fit_keeps_its_rules_when_those_for_new_fits_change(path, monkeypatch):
    fit = mixed_fit()
    fit.save(path)
    for kind, rule in (Model, "build"), (InputTransform, "fit"), (OutputTransform, "fit"):
        monkeypatch.delattr(kind, rule)
    assert_array_equal(pytgp.load(path).predict().ZZ_q1, fit.predict().ZZ_q1)


SPOILED_RULES = {
    "core_columns": [[9, -1]],
    "base_columns": 9,
    "mean_columns": [0, 0],
    "z_scale": -1,
    "warp": {"family": "other", "power": 0, "unit": 1},
    "ordering": {"to_fit": 0, "to_predict": 1, "dense_leaf": 1, "dense_prediction": 1},
    "noise_unit": 0,
}


def test_rules_that_cannot_hold_are_refused(path):
    arrays = dict(np.load(FIXTURE_2))
    settings = json.loads(str(arrays["settings"]))
    for name, value in SPOILED_RULES.items():
        spoiled = settings | {"rules": settings["rules"] | {name: value}}
        assert "inconsistent" in refusal(path, arrays | {"settings": json.dumps(spoiled)}), name
    for name in ("rules.width", "rules.ranks", "rules.scales", "rules.noise_scale"):
        assert name in refusal(path, arrays | {name: 0 * arrays[name]})
    assert "outside its box" in refusal(path, arrays | {"rules.low": arrays["rules.low"] + 1})
    assert "precisions" in refusal(
        path, arrays | {"samples.precisions": -arrays["samples.precisions"]}
    )


def test_foreign_and_newer_files_are_refused(path, arrays):
    assert "not a pytgp fit" in refusal(path, {"X": X})
    assert "pickle" in refusal(path, arrays | {"Z": np.array([{}], dtype=object)})
    assert "newer pytgp" in refusal(path, arrays | {"version": 4})
    path.write_bytes(pickle.dumps(X))
    with pytest.raises(ValueError, match="not a pytgp fit"):
        pytgp.load(path)


def test_every_array_is_needed_in_its_own_type_and_length(path, arrays, monkeypatch):
    shorter = {f"shorter {name}": a[:-1] if a.ndim else a[None] for name, a in arrays.items()}
    flags = {f"flags {name}": np.ones(a.shape, dtype=bool) for name, a in arrays.items()}
    np.savez(path, **arrays, **shorter, **flags)
    with read_archive(path) as members:
        for name in arrays:
            others = {key: members[key] for key in arrays if key != name}
            for wrong in ({}, {name: members[f"shorter {name}"]}, {name: members[f"flags {name}"]}):
                opened = nullcontext(others | wrong)
                monkeypatch.setattr(pytgp.storage.fit_file, "read_archive", lambda _, o=opened: o)
                with pytest.raises(ValueError, match="cannot load"):
                    pytgp.load(FIXTURE)


@pytest.mark.parametrize("group", ["samples", "ends"])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("column", 4),
        ("column", -2),
        ("column", -1),
        ("column", 2**32 + 1),
        ("n_leaves", 0),
        ("n_leaves", 2**40),
        ("rung", 3),
        ("rung", -1),
        ("cut", np.nan),
        ("cut", 1.0),
        ("s2", -1.0),
        ("ranges", 0.0),
        ("linear", 0.5),
        ("beta", np.inf),
        ("nugget_excess", -1.0),
        ("w_inverse", -1.0),
    ],
)
def test_impossible_samples_are_refused(path, arrays, group, name, value):
    key = f"{group}.{name}"
    arrays[key] = arrays[key].astype(type(value))
    arrays[key].flat[0] = value
    assert f"inconsistent: {key}" in refusal(path, arrays)


@pytest.mark.parametrize(
    ("name", "value"),
    [("X", 3), ("XX", 0.5), ("Z", np.inf), ("weights", 0.9), ("improv.rank", 99)],
)
def test_impossible_data_are_refused(path, arrays, name, value):
    arrays[name].flat[0] = value
    assert f"inconsistent: {name}" in refusal(path, arrays)


def test_every_setting_is_checked(path, arrays):
    settings = json.loads(str(arrays["settings"]))
    for name in settings:
        others = {key: value for key, value in settings.items() if key != name}
        for wrong in (others, others | {name: [-1]}):
            assert "inconsistent" in refusal(path, arrays | {"settings": json.dumps(wrong)})
