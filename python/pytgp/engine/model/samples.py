"""Kept samples as plain arrays, in the core's units."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pytgp._types import IntArray

# Every other array has a row for each sample.
NODE_FIELDS = ("column", "cut")
LEAF_FIELDS = (
    "ranges",
    "linear",
    "nugget_excess",
    "tau2",
    "s2",
    "beta",
    "log_det",
    "noise_shape",
    "gram",
)


@dataclass(frozen=True, eq=False)
class Samples:
    """Trees in preorder, the parameters of their leaves from left to right, and the shared ones."""

    arrays: dict[str, NDArray[Any]]

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.arrays[name]

    def __len__(self) -> int:
        return len(self["n_leaves"])

    @cached_property
    def leaf_start(self) -> IntArray:
        """The first leaf row of each sample, then the number of such rows."""
        return np.concatenate([[0], np.cumsum(self["n_leaves"], dtype=np.int64)])

    @cached_property
    def node_start(self) -> IntArray:
        """The first node row of each sample, then the number of such rows."""
        return 2 * self.leaf_start - np.arange(len(self) + 1)

    def take(self, indices: ArrayLike) -> "Samples":
        """Return the samples at these indices."""
        chosen = np.atleast_1d(np.asarray(indices, dtype=np.int64))
        chosen = np.where(chosen < 0, chosen + len(self), chosen)
        rows = dict.fromkeys(NODE_FIELDS, _runs(self.node_start, chosen))
        rows |= dict.fromkeys(LEAF_FIELDS, _runs(self.leaf_start, chosen))
        return Samples({name: array[rows.get(name, chosen)] for name, array in self.arrays.items()})

    @staticmethod
    def concatenate(parts: Sequence["Samples"]) -> "Samples":
        """Join samples end to end."""
        return Samples(
            {name: np.concatenate([part[name] for part in parts]) for name in parts[0].arrays}
        )


def _runs(starts: IntArray, chosen: IntArray) -> IntArray:
    lengths = starts[chosen + 1] - starts[chosen]
    shifts = starts[chosen] - (np.cumsum(lengths) - lengths)
    rows: IntArray = np.repeat(shifts, lengths) + np.arange(lengths.sum())
    return rows
