"""The text that stands for a level of a category, and the level that a value stands for.

A level is kept as the text of its value, in saved fits too. That text depends on the container:
one date may read "2024-01-31", "2024-01-31 00:00:00" or "2024-01-31T00:00:00.000". So a value whose
text is no level is matched by what the text means.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation

import numpy as np

# As pandas and Python write a duration: "-1 days +23:59:58.500000", "2 days, 0:00:01", "0:00:01".
_DURATION = re.compile(r"(?:(-?\d+) days?,? \+?)?(\d+):(\d\d):(\d\d(?:\.\d+)?)")
_NANOSECONDS = re.compile(r"\.\d{6}(\d*?)0*(?!\d)")
_FLAGS = {"False": "0", "True": "1"}


def label_of(value: object) -> str:
    """Return the text of a value."""
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    # One missing value turns a column of integers into floats; its labels must not change.
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    if isinstance(value, np.timedelta64):
        seconds, nanoseconds = divmod(int(value.astype("m8[ns]").astype(np.int64)), 10**9)
        return f"{dt.timedelta(seconds=seconds)}.{nanoseconds:09}".rstrip("0").removesuffix(".")
    return str(value)


def level_finder(levels: Sequence[str]) -> Callable[[object], str]:
    """Return a function that gives the level of a value, or its own text if it has none."""
    known = {level: level for level in levels}
    if known.keys() <= _FLAGS.keys() and known:
        known |= {digit: flag for flag, digit in _FLAGS.items()}
    by_meaning: dict[Hashable, list[str]] = defaultdict(list)
    for level in levels:
        by_meaning[_meaning(level)].append(level)
    found: dict[str, str] = {}

    def find(value: object) -> str:
        label = label_of(value)
        if label in known or isinstance(value, str | bytes) or not levels:
            return known.get(label, label)
        if label not in found:
            same = by_meaning.get(_meaning(label), [])
            found[label] = same[0] if len(same) == 1 else label
        return found[label]

    return find


def _meaning(label: str) -> Hashable:
    """Return something equal for all the spellings of one number, date or duration."""
    with suppress(InvalidOperation):
        number = Decimal(_FLAGS.get(label, label))
        if number.is_finite():
            return number if number == number.to_integral_value() else _as_typed(number)
    if span := _DURATION.fullmatch(label):
        days, hours, minutes, seconds = (Decimal(part or 0) for part in span.groups())
        return "seconds", ((days * 24 + hours) * 60 + minutes) * 60 + seconds
    with suppress(ValueError):
        time = dt.datetime.fromisoformat(label)
        return time.replace(tzinfo=time.tzinfo or dt.UTC), "".join(_NANOSECONDS.findall(label))
    return label


def _as_typed(number: Decimal) -> Decimal:
    """Undo the widening of a float32, which turns 0.1 into 0.10000000149011612."""
    with np.errstate(over="ignore"):
        narrow = np.float32(number)
    is_widened = float(narrow) == float(number) and Decimal(repr(float(number))) == number
    return Decimal(str(narrow)) if is_widened else number
