"""Pieces of messages."""

from collections.abc import Collection
from itertools import islice

_ITEMS_SHOWN = 8


def some(noun: str, items: Collection[object]) -> str:
    """Name the first few items: "row 3", "rows 3, 5", or "rows 1, 2, ... and 40 more"."""
    count = len(items)
    shown = ", ".join(map(str, islice(items, _ITEMS_SHOWN)))
    rest = f" and {count - _ITEMS_SHOWN:,} more" if count > _ITEMS_SHOWN else ""
    return f"{noun} {shown}" if count == 1 else f"{noun}s {shown}{rest}"
