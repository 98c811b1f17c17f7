"""The readers: every container gives the same coded values, and bad input names its cause."""

import datetime as dt
import json
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

from pytgp.inputs import Coded, Schema, read_inputs, read_like, read_more, read_response

CLEAN = np.array([[1.0, 4.0], [2.0, 6.0], [3.0, 5.0]])
NAMED = {"a": [1, 2, 3], "b": [4.0, 6.0, 5.0]}
GAP = [1, None, 3]
DAYS = [dt.datetime(1970, 1, 2), None, dt.datetime(2024, 1, 1, 0, 0, 0, 250_000)]
SPANS = [dt.timedelta(days=1), None, dt.timedelta(seconds=-1.5)]


@pytest.mark.parametrize(
    "given",
    [
        CLEAN,
        CLEAN.tolist(),
        tuple(map(tuple, CLEAN)),
        CLEAN.astype(np.uint8),
        CLEAN.astype(np.float32),
        CLEAN.astype(">f8"),
        CLEAN.astype(object),
        np.asfortranarray(CLEAN),
        np.repeat(CLEAN, 2, axis=0)[::2],
        np.broadcast_to(CLEAN, CLEAN.shape),
        np.ma.array(CLEAN),
        pd.DataFrame(CLEAN),
        [[Decimal(value) for value in row] for row in CLEAN],
    ],
)
def test_unnamed_containers_give_a_copy_in_float64(given):
    coded, schema = read_inputs(given)
    assert_array_equal(coded, CLEAN, strict=True)
    assert (schema.names, schema.named) == (("x1", "x2"), False)
    assert not np.shares_memory(coded, CLEAN)


@pytest.mark.parametrize(
    "given",
    [
        NAMED,
        pd.DataFrame(NAMED, index=[7, 7, 1]),
        pd.DataFrame(NAMED).convert_dtypes(),
        pd.DataFrame(NAMED).convert_dtypes(dtype_backend="pyarrow"),
        pl.DataFrame(NAMED),
        pl.DataFrame(NAMED).cast(pl.Decimal(10, 2)),
        pa.table(NAMED),
        pd.DataFrame(NAMED).to_records(index=False),
    ],
)
def test_named_containers_keep_their_names(given):
    coded, schema = read_inputs(given)
    assert_array_equal(coded, CLEAN, strict=True)
    assert (schema.names, schema.named) == (("a", "b"), True)


@pytest.mark.parametrize(
    "given",
    [
        GAP,
        [1, pd.NA, 3],
        np.ma.array([1, 99, 3], mask=[0, 1, 0]),
        np.ma.masked_invalid([1, np.inf, 3]),
        list(np.ma.array([[1], [99], [3]], mask=[[0], [1], [0]])),
        pd.Series(GAP, dtype="Int64"),
        pd.Series(GAP, dtype="Float32"),
        pd.Series(GAP, dtype="int64[pyarrow]"),
        pd.Series(GAP, dtype=object),
        pl.Series(GAP),
        pl.Series([1.0, float("nan"), 3.0]),
    ],
)
def test_every_kind_of_missing_value_is_nan(given):
    assert_array_equal(read_inputs(given)[0], [[1], [np.nan], [3]])
    assert_array_equal(read_response(given, 3)[0], [1, np.nan, 3])


@pytest.mark.parametrize(
    "given",
    [
        DAYS,
        np.array(DAYS, dtype="datetime64[ms]"),
        np.array(DAYS, dtype="datetime64[ns]"),
        pd.Series(DAYS),
        pd.Series(DAYS).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"),
        pd.Series(DAYS).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo").tolist(),
        pl.Series(DAYS),
        pl.Series(DAYS).dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo"),
    ],
)
def test_dates_are_seconds_and_are_shown_as_dates(given):
    coded, schema = read_inputs(given)
    assert_array_equal(coded[:, 0], [86_400, np.nan, 1_704_067_200.25])
    assert_array_equal(schema.display(0, coded[:, 0]), np.array(DAYS, dtype="datetime64[us]"))


@pytest.mark.parametrize("container", [list, pd.Series, pl.Series])
def test_durations_and_plain_dates(container):
    coded, schema = read_inputs(container(SPANS))
    assert_array_equal(coded[:, 0], [86_400, np.nan, -1.5])
    assert schema.display(0, coded[:, 0]).tolist() == SPANS
    assert read_inputs(container([dt.date(1970, 1, 3)]))[0] == 2 * 86_400


@pytest.mark.parametrize(
    ("given", "levels"),
    [
        (["b", None, "a"], ("a", "b")),
        (pd.Series(["b", None, "a"]), ("a", "b")),
        (pd.Series(["b", None, "a"], dtype=pd.CategoricalDtype(["z", "b", "a"])), ("a", "b")),
        (pd.Series([True, None, False], dtype="boolean"), ("False", "True")),
        (pd.Series([2, None, 1], dtype="category"), ("1", "2")),
        (pd.Series(["2", None, "1"], dtype="category"), ("1", "2")),
        (pl.Series(["b", None, "a"]), ("a", "b")),
        (pl.Series(["b", None, "a"], dtype=pl.Categorical), ("a", "b")),
        (pl.Series(["b", None, "a"], dtype=pl.Enum(["z", "b", "a"])), ("a", "b")),
        (pl.Series([True, None, False]), ("False", "True")),
    ],
)
def test_categories_are_the_sorted_levels_that_occur(given, levels):
    coded, schema = read_inputs(given)
    assert_array_equal(coded[:, 0], [1, np.nan, 0])
    assert schema.display(0, coded[:, 0]).tolist() == [levels[1], None, levels[0]]
    assert Schema.from_json(json.loads(json.dumps(schema.to_json()))) == schema


def test_new_levels_are_appended_so_that_old_codes_hold():
    _, schema = read_inputs([[1.0, "m"], [2.0, "z"]])
    coded, wider = read_more([[3.0, "a"], [4.0, "z"]], schema, "X_more")
    assert wider.columns[1].levels == ("m", "z", "a")
    assert_array_equal(coded, [[3, 2], [4, 1]])


@pytest.mark.parametrize("frame", [dict, pd.DataFrame, pl.DataFrame])
def test_new_points_match_by_name(frame):
    _, schema = read_inputs(frame(NAMED))
    shuffled = frame({"note": ["1,5", "2", "3"], "b": NAMED["b"], "a": NAMED["a"]})
    assert_array_equal(read_like(shuffled, schema), CLEAN)
    with pytest.raises(ValueError, match="XX lacks the column 'b'"):
        read_like(frame({"a": [1], "c": [2]}), schema)


def test_new_points_without_names_match_by_position():
    _, schema = read_inputs(NAMED)
    assert_array_equal(read_like(Coded(CLEAN, schema), schema), CLEAN)
    assert_array_equal(read_like([1, 4], schema), CLEAN[:1])
    assert read_like([], schema).shape == (0, 2)
    with pytest.raises(ValueError, match="XX must have the 2 column"):
        read_like(np.ones((2, 3)), schema)


def test_new_points_must_keep_the_kind_of_each_column():
    _, schema = read_inputs({"day": DAYS, "size": GAP})
    with pytest.raises(TypeError, match="'day' of XX must hold dates, not numbers"):
        read_like({"day": [1], "size": [1]}, schema)
    with pytest.raises(TypeError, match="'size' of XX must hold numbers, not text such as '1,5'"):
        read_like({"day": DAYS[:1], "size": ["1,5"]}, schema)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    "text",
    [
        ["1,5", "2,5", "1,5"],
        ["1.5", "-2e3", "n/a"],
        ["$1,000", "12 %"],
        ["2024-01-31", "2024-02-01"],
        [f"{i}.5 kg" for i in range(30)] * 5,
        [f"run-{i}" for i in range(30)],
    ],
)
def test_numbers_as_text_are_refused(frame, text):
    with pytest.raises(ValueError, match=r"column 'dose' of X holds .*text"):
        read_inputs(frame({"dose": text}))


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ([[1, 2], [3, np.inf]], ValueError, "'x2' of X is infinite in row 1"),
        ([10**400], ValueError, "too large"),
        ([[1, 2], [3]], ValueError, "differ in length"),
        ({"a": [1], "b": [1, 2]}, ValueError, "one length"),
        (np.ones((2, 2, 2)), ValueError, "one or two dimensions"),
        (np.ones((2, 0)), ValueError, "no columns"),
        (pd.DataFrame(CLEAN, columns=["a", "a"]), ValueError, "2 columns named 'a'"),
        ([1.0, "2,5"], TypeError, "'2,5' in row 1"),
        ([1j, 2], TypeError, "complex"),
        (None, TypeError, "not NoneType"),
        ("data.csv", TypeError, "not str"),
        (scipy.sparse.eye(3), TypeError, "sparse"),
        (pl.LazyFrame(NAMED), TypeError, "collect"),
    ],
)
def test_bad_inputs_name_their_cause(given, error, message):
    with pytest.raises(error, match=message):
        read_inputs(given)


@pytest.mark.parametrize(
    ("given", "error", "message"),
    [
        ([1, 2], ValueError, "Z has 2 values, but the inputs have 3 rows"),
        (CLEAN, ValueError, "Z must have one column"),
        ([1, 2, -np.inf], ValueError, "Z is infinite in row 2"),
        (pd.Series(["1,5", "2", "3"], name="y"), TypeError, "'y' of Z must hold numbers"),
    ],
)
def test_bad_responses_name_their_cause(given, error, message):
    with pytest.raises(error, match=message):
        read_response(given, 3)


def test_columns_count_from_one_or_go_by_name():
    _, schema = read_inputs(NAMED)
    assert [schema.index(column, "proj") for column in (1, np.int64(2), "b")] == [0, 1, 1]
    for column in (0, 3, "c", True, 1.5):
        with pytest.raises((ValueError, TypeError), match="proj"):
            schema.index(column, "proj")


@pytest.mark.parametrize(
    "data",
    [
        None,
        {"columns": [], "named": True},
        {"columns": [{"name": "a", "kind": "colour", "levels": []}], "named": True},
        {"columns": [{"name": "a", "kind": "category", "levels": []}], "named": True},
    ],
)
def test_a_damaged_schema_is_refused(data):
    with pytest.raises(ValueError, match="description of the columns"):
        Schema.from_json(data)
