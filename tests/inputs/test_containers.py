"""Names and categories survive every container, and one point may come as one row or value."""

import datetime as dt
import sqlite3
from collections import namedtuple
from contextlib import closing
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import pytgp
from pytgp.inputs import Column, Schema, read_inputs, read_like, read_more

CLEAN = np.array([[1.0, 4.0], [2.0, 6.0], [3.0, 5.0]])
FRAME = pd.DataFrame(CLEAN, columns=["a", "b"])
SCHEMA = read_inputs(FRAME)[1]


class OtherTable:
    """What the tables of most libraries have in common."""

    def __init__(self, frame):
        self.frame, self.column_names = frame, list(frame)

    def __getitem__(self, name):
        return self.frame[name].tolist()

    def __array__(self, dtype=None, copy=None):
        return self.frame.to_numpy()


class Stream:
    def __init__(self, frame):
        self.table = pa.table(frame)

    def __arrow_c_stream__(self, requested_schema=None):
        return self.table.__arrow_c_stream__(requested_schema)


def batch(frame):
    return pa.RecordBatch.from_pandas(frame, preserve_index=False)


def query(frame):
    with closing(sqlite3.connect(":memory:")) as database:
        frame.to_sql("runs", database, index=False)
        database.row_factory = sqlite3.Row
        return database.execute("select * from runs").fetchall()


TABLES = {
    "record batch": batch,
    "batch reader": lambda f: pa.RecordBatchReader.from_batches(batch(f).schema, [batch(f)]),
    "struct array": lambda f: batch(f).to_struct_array(),
    "chunked structs": lambda f: pa.chunked_array([batch(f).to_struct_array()]),
    "polars structs": lambda f: pl.from_pandas(f).to_struct("row"),
    "multi-index": pd.MultiIndex.from_frame,
    "data array": xr.DataArray,
    "data set": xr.Dataset.from_dataframe,
    "tuple of columns": lambda f: namedtuple("Columns", f)(*f.to_numpy().T),
    "other table": OtherTable,
    "arrow stream": Stream,
}
ROWS = {
    "dicts": lambda f: f.to_dict("records"),
    "named tuples": lambda f: list(f.itertuples(index=False)),
    "series": lambda f: [row for _, row in f.iterrows()],
    "records": lambda f: list(f.to_records(index=False)),
    "data arrays": lambda f: list(xr.DataArray(f)),
    "database rows": query,
}


@pytest.mark.parametrize("convert", (TABLES | ROWS).values(), ids=TABLES | ROWS)
def test_whatever_carries_names_is_matched_by_name(convert):
    coded, schema = read_inputs(convert(FRAME))
    assert_array_equal(coded, CLEAN)
    assert schema == SCHEMA
    assert_array_equal(read_like(convert(FRAME[["b", "a"]]), SCHEMA), CLEAN)
    with pytest.raises(ValueError, match="lacks the column 'b'"):
        read_like(convert(FRAME.rename(columns={"b": "c"})), SCHEMA)


@pytest.mark.parametrize("rows", ROWS.values(), ids=ROWS)
def test_one_row_is_matched_by_name(rows):
    assert_array_equal(read_like(rows(FRAME[["b", "a"]])[1], SCHEMA), CLEAN[[1]])
    with pytest.raises(ValueError, match="lacks the column 'b'"):
        read_like(rows(FRAME.rename(columns={"b": "c"}))[1], SCHEMA)


def test_an_xarray_with_no_labels_is_a_plain_array():
    for values in (CLEAN, CLEAN[:, :1], CLEAN[:, 0]):
        coded, schema = read_inputs(xr.DataArray(values))
        assert_array_equal(coded, values.reshape(3, -1))
        assert not schema.named


def test_an_extra_column_of_any_type_is_ignored():
    points = pl.from_pandas(FRAME).with_columns(both=pl.struct("a", "b"), many=pl.concat_list("a"))
    for table in (points, points.to_arrow()):
        assert_array_equal(read_like(table, SCHEMA), CLEAN)
    with pytest.raises(TypeError, match="XX is a lazy frame"):
        read_like(points.lazy(), SCHEMA)


def test_rows_must_share_their_names():
    assert_array_equal(read_inputs([{"a": 1, "b": 4}, {"b": 6, "a": 2}])[0], CLEAN[:2])
    for second in ({"a": 2, "c": 6}, [2, 6]):
        with pytest.raises(ValueError, match="row 1 of X lacks the names of row 0"):
            read_inputs([{"a": 1, "b": 4}, second])


def test_columns_that_are_labelled_by_number():
    frame = pd.DataFrame(CLEAN)
    assert_array_equal(read_like(frame.iloc[1], read_inputs(frame)[1]), CLEAN[[1]])
    swapped = read_inputs(frame[[1, 0]])[1]
    assert_array_equal(read_like(frame, swapped), CLEAN[:, ::-1])
    for row in (frame.iloc[1], frame[[1, 0]].iloc[1]):
        assert_array_equal(read_like(row, swapped), CLEAN[[1], ::-1])


def test_with_one_input_a_series_is_its_column_or_a_row_that_names_it():
    frame = FRAME.set_axis(["a", "q", "r"])
    schema = read_inputs(frame[["a"]])[1]
    assert_array_equal(read_like(frame["a"], schema), CLEAN[:, :1])
    assert_array_equal(read_like(pd.Series([7, 8], index=[5, 3]), schema), [[7], [8]])
    assert_array_equal(read_like(frame.iloc[1], schema), [[2]])
    assert_array_equal(read_like(frame[["a"]].iloc[0], schema), [[1]])


def test_a_row_of_a_mixed_frame_predicts_and_updates():
    frame = pd.DataFrame(
        {
            "dose": pd.Categorical(np.float32([0.1, 0.2] * 15)),
            "day": pd.date_range("2024-01-01", periods=30, tz="Asia/Tokyo"),
            "sealed": [True] * 15 + [False] * 15,
            "site": list("ab") * 15,
        }
    )
    z = pd.Series(np.sin(np.arange(30)))
    fit = pytgp.bcart(frame, z, BTE=(5, 15, 1), seed=1, verb=0)
    assert_array_equal(fit.predict(frame.iloc[3]).XX, fit.X[[3]])
    updated = fit.update(frame.iloc[3], z.iloc[3], verb=0)
    assert_array_equal(np.c_[updated.X, updated.Z][-1], np.c_[fit.X, fit.Z][3])


@pytest.mark.parametrize(
    ("column", "value"),
    [
        *(([5, 20], v) for v in (20, 20.0, np.float32(20), np.array(20.0), Decimal(20))),
        (["a", "b"], "b"),
        ([dt.date(2024, 1, 1), dt.date(2024, 1, 2)], pd.Timestamp("2024-01-02")),
    ],
)
def test_one_value_is_one_point_of_one_input(column, value):
    coded, schema = read_inputs(column)
    assert_array_equal(read_like(value, schema), coded[1:])
    with pytest.raises(ValueError, match="must have the 2 column"):
        read_like(value, SCHEMA)


CODES = [30, None, 10]


@pytest.mark.parametrize(
    "column",
    [
        pd.Categorical(CODES),
        pd.CategoricalIndex(CODES),
        pa.array(CODES).dictionary_encode(),
        pa.chunked_array([CODES]).dictionary_encode(),
        pd.arrays.ArrowExtensionArray(pa.array(CODES).dictionary_encode()),
    ],
)
def test_a_category_of_numbers_stays_one(column):
    for given in (column, {"lot": column}):
        coded, schema = read_inputs(given)
        assert schema.columns[0].levels == ("10", "30")
        assert_array_equal(coded[:, 0], [1, np.nan, 0])


def test_a_record_batch_keeps_its_categories():
    given = pa.record_batch({"lot": pa.array(CODES).dictionary_encode()})
    assert read_inputs(given)[1].columns == (Column("lot", "category", ("10", "30")),)


@pytest.mark.skipif(not hasattr(pl, "Int128"), reason="this polars has no Int128")
def test_integers_too_wide_for_numpy():
    frame = pl.DataFrame({"count": pl.Series([1, None, 2**100], dtype=pl.Int128)})
    assert_array_equal(read_inputs(frame)[0][:, 0], [1, np.nan, 2.0**100])


DAYS = pd.to_datetime(["2024-01-01", "2024-03-01"])
PLAIN_VALUES = {
    "float32": pd.Series([0.1, 0.7], dtype="float32"),
    "float64": pd.Series([0.1, 1 / 3]),
    "large integers": pd.Series([2**24, 2**24 + 1]),
    "times": pd.Series(DAYS),
    "nanoseconds": pd.Series(DAYS[:1].as_unit("ns").repeat(2) + pd.to_timedelta([10, 100], "ns")),
    "zoned times": pd.Series(DAYS.tz_localize("Asia/Tokyo")),
    "dates": pd.Series(DAYS.date),
    "durations": pd.Series(pd.to_timedelta([-1.5, 86_400], "s")),
    "decimals": pd.Series([Decimal("1.50"), Decimal("2.00")]),
}


@pytest.mark.parametrize("values", PLAIN_VALUES.values(), ids=PLAIN_VALUES)
def test_a_category_knows_its_values_in_any_container(values):
    coded, schema = read_inputs({"level": values.astype("category")})
    assert sorted(coded[:, 0]) == [0, 1]
    forms = [values, values.to_numpy(), values.tolist(), pa.array(values), pl.from_pandas(values)]
    for form in forms:
        assert_array_equal(read_like({"level": form}, schema), coded)
        assert read_more({"level": form}, schema, "X_more")[1] == schema


@pytest.mark.parametrize(
    ("levels", "values", "strangers"),
    [
        (("0.10000000149011612", "0.5"), [0.1, 0.5], [0.1000001, "0.1"]),
        (("0.1", "0.5"), pd.Categorical(np.float32([0.1, 0.5])), [0.1000001]),
        (("2024-01-01", "2024-03-01"), DAYS, [DAYS[0] + pd.Timedelta(1, "s")]),
        (("2024-01-01 00:00:00", "2024-03-01 00:00:00"), DAYS.date, ["2024-01-01"]),
        (("-1 day, 23:59:58.500000", "1 day, 0:00:00"), PLAIN_VALUES["durations"], [86_400]),
        (("0", "1"), [False, True], [2]),
        (("1.1", "1.10", "01", "001"), ["1.1", "1.10"], [1]),
        (("16777216", "5"), [2.0**24, 5], [2**24 + 1]),
    ],
)
def test_levels_as_saved_fits_spell_them(levels, values, strangers):
    schema = Schema((Column("level", "category", levels),), named=True)
    assert_array_equal(read_like({"level": values}, schema), [[0], [1]])
    for stranger in strangers:
        with pytest.raises(ValueError, match="not seen in training"):
            read_like({"level": [stranger]}, schema)
