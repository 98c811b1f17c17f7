"""Lazy tables are refused by name, and lazy arrays are computed."""

import numpy as np
import pandas as pd
import pytest

import pytgp

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")

VALUES = np.linspace(1, 2, 20)
LAZY = {
    "frame": lambda frame: frame,
    "series": lambda frame: frame.a,
    "index": lambda frame: frame.index,
    "scalar": lambda frame: frame.a.mean(),
    "bag": lambda frame: frame.a.to_bag(),
    "delayed": lambda frame: dask.delayed(VALUES),
    "dict of series": lambda frame: {"a": frame.a},
    "dict of delayed": lambda frame: {"a": dask.delayed(VALUES)},
}


def fit(**given):
    arguments = {"X": VALUES, "Z": VALUES**2, "XX": VALUES, "noise_scale": VALUES} | given
    return pytgp.blm(**arguments, BTE=(0, 2, 1), seed=1, verb=0)


@pytest.mark.parametrize("argument", ["X", "Z", "XX", "noise_scale"])
@pytest.mark.parametrize("make", LAZY.values(), ids=LAZY)
def test_a_dask_collection_must_be_computed_first(make, argument):
    dd = pytest.importorskip("dask.dataframe")  # old releases need dask-expr for it
    lazy = make(dd.from_pandas(pd.DataFrame({"a": VALUES}), npartitions=2))
    with pytest.raises(TypeError, match=rf"\b{argument} is a lazy Dask \w+; compute it first"):
        fit(**{argument: lazy})


def test_a_dask_array_is_an_array():
    lazy = da.from_array(VALUES, chunks=7)
    found = fit(X=lazy, Z=lazy**2, XX=lazy, noise_scale=lazy)
    np.testing.assert_array_equal(found.ZZ_mean, fit().ZZ_mean)
