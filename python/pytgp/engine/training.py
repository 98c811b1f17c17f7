"""The training data as the core wants it, and the way back to the user's rows and units."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from pytgp._types import BoolArray, FloatArray, IntArray
from pytgp.engine.bends import bend_for, bent, straightened
from pytgp.engine.gross_outliers import gross_outliers
from pytgp.engine.known_noise import KnownNoise
from pytgp.engine.neighbours import Ordering
from pytgp.engine.warp import LOG, Warp, require_positive
from pytgp.inputs import Schema
from pytgp.inputs.missing import present
from pytgp.runtime import memory
from pytgp.settings.params import Params

# The core gives up on a relative pivot under 1e-12, so a column is left out well before that.
_COLLINEAR_PIVOT = 1e-10
# Beyond these, a variance could overflow.
_LARGEST_RESPONSE = 1e120
_FARTHEST_POINT = 1e30
_LEAST_MINPART = 10  # by default
_COPIES = 4  # of the encoded inputs, while they are sorted and handed to the core
# In place of a level in `core_columns`: the column holds the codes of all the levels, and the
# kernel asks only whether two are equal.
ALL_LEVELS = -2

# What the data decide, and the samples then depend on. A saved fit holds these.
RULES = (
    *("box", "core_columns", "base_columns", "mean_columns", "split_columns", "low", "width"),
    *("minpart", "z_shift", "z_scale", "warp", "ordering", "bends"),
)


class TooFewRowsError(ValueError):
    """The model has more coefficients than these rows can fix."""


def complete_rows(X: FloatArray, Z: FloatArray) -> BoolArray:
    """Mark the rows without a missing value."""
    return present(X) & ~np.isnan(Z)


class Training:
    """Coded data, scaled to the unit cube and collapsed to its distinct rows (sites).

    Parameters
    ----------
    X, Z, XX : ndarray
        Coded inputs, response and prediction points. XX may have no rows, or be None.
    schema : Schema
    response : str
        The name of Z.
    params : Params
    m0r1 : bool
        Whether to scale Z to mean 0 and range 1.
    noise : KnownNoise, optional
    rules : mapping, optional
        A value for each of `RULES`, in place of those that the data would give.

    Attributes
    ----------
    warnings : list of str
        What the user should be told about the data.
    used : ndarray of bool
        The rows without a missing value. No other row has any effect on the fit.
    box : ndarray, shape (d, 2)
        The bounds of X and XX, or with ``box="X"`` of X alone, in the user's units.
    core_columns : list of (int, int)
        For each core column, the user's column and the level that it indicates; or -1 for a
        number, or `ALL_LEVELS`.
    low, width : ndarray
        For each core column: user = low + width * unit, but for a bend.
    bends : sequence of float
        For `unskew`, the bend of each leading core column.
    base_columns : int
        How many leading core columns enter the leaf model.
    mean_columns, split_columns : list of int
        The core columns that have a slope, and those that the tree may split.
    z_shift, z_scale : float
        user = z_shift + z_scale * core, before the `warp` is undone. The scale is 0 for a
        constant Z.
    warp : Warp or None
        The transform of Z. For ``transform="auto"`` a pilot sets it.
    ordering : Ordering or None
        For `neighbors`; a pilot sets it.
    site_of_row : ndarray of int
        The site of each row of X, or -1 if the row is not used.
    """

    # Older pickles lack these.
    noise: KnownNoise | None = None
    warp: Warp | None = None
    ordering: Ordering | None = None
    bends: Sequence[float] = ()

    def __init__(
        self,
        X: FloatArray,
        Z: FloatArray,
        XX: FloatArray | None,
        schema: Schema,
        response: str,
        params: Params,
        m0r1: bool,
        noise: KnownNoise | None = None,
        rules: Mapping[str, Any] | None = None,
    ) -> None:
        self.X, self.Z = X, Z
        self.XX = np.empty((0, X.shape[1])) if XX is None else XX
        self.schema, self.response, self.params, self.m0r1 = schema, response, params, m0r1
        self.noise = noise
        self.warnings: list[str] = []
        self.used: BoolArray = complete_rows(X, Z)
        self._check_rows()
        self._mark_unfitted_levels()

        points = self.boxed_points()
        if rules is None:
            self.box: FloatArray = np.column_stack([points.min(axis=0), points.max(axis=0)])
            self._choose_columns()
            self._scale_columns()
        else:
            vars(self).update(rules)
        unit = self.encode(points)
        self._candidates = [np.unique(column) for column in unit.T]
        rows = unit[: self.used.sum()]
        if rules is None:
            self.mean_columns = self._choose_mean_columns(rows[:, : self.base_columns])
            self._scale_response(LOG if params.transform == "log" else None)
        self._sites, site = _distinct_rows(rows)
        self.site_of_row: IntArray = np.full(len(X), -1, dtype=np.int64)
        self.site_of_row[self.used] = site

    def boxed_points(self) -> FloatArray:
        """Return the points that set the box and offer the cuts, the rows of X first."""
        return np.vstack([self.X[self.used], self.XX[present(self.XX) & (self.params.box != "X")]])

    @cached_property
    def minpart(self) -> int:
        """A leaf must have more rows than this."""
        given = self.params.minpart
        return max(_LEAST_MINPART, self.base_columns + 2) if given < 0 else given

    @property
    def numeric_columns(self) -> list[int]:
        """The base columns that hold numbers, and not levels."""
        return [k for k in range(self.base_columns) if self.core_columns[k][1] == -1]

    @property
    def exchangeable_columns(self) -> list[int]:
        """The base columns that each hold all the levels of a category. They are the last ones."""
        return [k for k, (_, level) in enumerate(self.core_columns) if level == ALL_LEVELS]

    @property
    def sites(self) -> FloatArray:
        """The distinct rows of X, on the unit cube."""
        return self._sites

    @property
    def rows_by_site(self) -> IntArray:
        """The rows that are used, in the order in which the core holds them."""
        return np.argsort(self.site_of_row, kind="stable")[np.count_nonzero(~self.used) :]

    @cached_property
    def is_gross_outlier(self) -> BoolArray:
        """Marks the rows of X whose response is wild beyond doubt."""
        marks, rows = np.zeros_like(self.used), self.X[self.used]
        is_category = [column.kind == "category" for column in self.schema.columns]
        marks[self.used] = gross_outliers(rows, is_category, self.Z[self.used])
        return marks

    @cached_property
    def z_range(self) -> tuple[float, float]:
        """The least and the largest response, but for gross outliers."""
        z = self.Z[self.used & ~self.is_gross_outlier]
        return float(z.min()), float(z.max())

    @property
    def z_size(self) -> float:
        """A size for Z in the user's units, by which its powers are kept from overflowing."""
        return float(np.ptp(self.Z[self.used]) if self.warp else self.z_scale) or 1.0

    def warped(self, warp: Warp | None) -> "Training":
        """Return the same data with this transform of Z."""
        changed = copy.copy(self)
        changed.warnings = list(self.warnings)
        if self.z_scale != 0:
            changed._scale_response(warp)
        return changed

    def ordered(self, ordering: Ordering) -> "Training":
        """Return the same data with this order of the sites."""
        changed = copy.copy(self)
        changed.ordering = ordering
        return changed

    def to_core(self, z: FloatArray) -> FloatArray:
        """Put responses on the scale of the core."""
        return ((self.warp.forward(z) if self.warp else z) - self.z_shift) / (self.z_scale or 1)

    def to_user(self, values: FloatArray) -> FloatArray:
        """Return values of the core as responses."""
        warped = self.z_shift + self.z_scale * values
        return self.warp.back(warped) if self.warp else warped

    def encode(self, coded: FloatArray) -> FloatArray:
        """Return the core's inputs for coded points. A row with a NaN becomes all NaN."""
        memory.require(
            _COPIES * 8 * len(coded) * len(self.core_columns),
            f"{len(coded):,} rows of {len(self.core_columns):,} inputs and levels",
            "use fewer rows, or merge the rare levels of a categorical column",
        )
        unit = np.empty((len(coded), len(self.core_columns)))
        with np.errstate(over="ignore"):
            for k, (j, level) in enumerate(self.core_columns):
                values = coded[:, j]
                unit[:, k] = values == level if level >= 0 else values - self.low[k]
            unit /= self.width
            for k, bend in enumerate(self.bends):
                unit[:, k] = bent(unit[:, k], bend)
        unit[np.isnan(coded).any(axis=1)] = np.nan
        for row, k in np.argwhere(np.abs(unit) > _FARTHEST_POINT)[:1]:
            raise ValueError(
                f"column {self._name(k)} of XX is too far outside the data in row {row}: "
                f"over {_FARTHEST_POINT:g} times its range"
            )
        return unit

    def decode(self, core_column: int, unit: float) -> float:
        """Return a value of a core column in the user's units."""
        bend = self.bends[core_column] if core_column < len(self.bends) else 0
        straight = straightened(np.array(unit), bend)
        return float(self.low[core_column] + self.width[core_column] * straight)

    def encode_value(self, core_column: int, value: float) -> float:
        """Undo `decode`."""
        bend = self.bends[core_column] if core_column < len(self.bends) else 0
        return float(bent((value - self.low[core_column]) / self.width[core_column], bend))

    def core_arguments(self) -> dict[str, Any]:
        """Return the part of the core's model that comes from the data."""
        # The sites are sorted, and the base columns lead, so equal ones are neighbours.
        base_group = _number_runs(self._sites[:, : self.base_columns])
        neighbours = {"neighbours": self.ordering.core_arguments()} if self.ordering else {}
        return (
            self._responses()
            | neighbours
            | {
                "inputs": self._sites,
                "base_group": base_group.astype(np.int32),
                "base_columns": self.base_columns,
                "categories": len(self.exchangeable_columns),
                "mean_columns": self.mean_columns,
                "split_columns": self.split_columns,
                "candidates": self._candidates,
                "minpart": self.minpart,
            }
        )

    def _responses(self) -> dict[str, Any]:
        site, z = self.site_of_row[self.used], self.to_core(self.Z[self.used])
        if self.z_scale == 0:  # any response will do: it is multiplied by 0
            z = np.linspace(-0.5, 0.5, len(z))
        precision = 1 / self.noise.factors[self.used] if self.noise else np.ones(len(z))
        weight = np.bincount(site, precision)
        # Measured from one of its own values, a site of equal values has exactly no scatter.
        first = z[np.unique(site, return_index=True)[1]]
        mean = first + np.bincount(site, precision * (z - first[site])) / weight
        found = {
            "count": np.bincount(site).astype(np.int32),
            "response": mean,
            "scatter": np.bincount(site, precision * (z - mean[site]) ** 2),
        }
        if self.noise or self.params.errors == "student":
            found |= {"weight": weight, "log_precision": np.bincount(site, np.log(precision))}
        if self.params.errors == "student":
            order = np.argsort(site, kind="stable")
            found |= {"row_response": z[order], "row_precision": precision[order]}
        return found

    def _name(self, core_column: int) -> str:
        return repr(self.schema.names[self.core_columns[core_column][0]])

    def _check_rows(self) -> None:
        given, used = len(self.X), int(self.used.sum())
        columns = zip((*self.schema.names, self.response), (*self.X.T, self.Z), strict=True)
        gaps = ", ".join(f"{n} in {name!r}" for name, c in columns if (n := np.isnan(c).sum()))
        if used < 2:
            cause = f" without a missing value (missing: {gaps})" if gaps else ""
            raise ValueError(f"X and Z have {used} row(s){cause}; give at least 2 rows")
        if used < given:
            self.warnings.append(
                f"{given - used} of {given} rows have missing values and are left out of the fit "
                f"({gaps})"
            )

    def _mark_unfitted_levels(self) -> None:
        columns = list(self.schema.columns)
        for j, column in enumerate(columns):
            if column.kind != "category":
                continue
            unfitted = np.setdiff1d(np.arange(len(column.levels)), self.X[self.used, j])
            for row in np.flatnonzero(np.isin(self.XX[:, j], unfitted))[:1]:
                raise ValueError(
                    f"column {column.name!r} of XX has the level "
                    f"{column.levels[int(self.XX[row, j])]!r} in row {row}, which was not seen in "
                    "training: all its rows have missing values"
                )
            columns[j] = replace(column, unfitted=tuple(column.levels[i] for i in unfitted))
        self.schema = replace(self.schema, columns=tuple(columns))

    def _choose_columns(self) -> None:
        base: list[tuple[int, int]] = []
        exchangeable: list[tuple[int, int]] = []
        others: list[tuple[int, int]] = []
        first_split = self.params.splitmin - 1
        for j, column in enumerate(self.schema.columns):
            values, counts = np.unique(self.X[self.used, j], return_counts=True)
            pooling = j < self.params.basemax and self.params.pool_levels
            if len(values) == 1:
                self.warnings.append(f"column {column.name!r} of X is constant and is ignored")
            elif column.kind != "category":
                (base if j < self.params.basemax else others).append((j, -1))
            elif pooling == "exchangeable" and len(values) > 2:
                exchangeable.append((j, ALL_LEVELS))
                fewest = _LEAST_MINPART if self.params.minpart < 0 else self.params.minpart
                others.extend((j, int(level)) for level in values[counts > fewest])
            else:
                # With two levels, either indicator makes the same split.
                indicators = [(j, int(level)) for level in values[1 if len(values) == 2 else 0 :]]
                (base if pooling else others).extend(indicators)
                if not pooling and (self.params.tree[0] == 0 or j < first_split):
                    self.warnings.append(
                        f"column {column.name!r} of X is categorical and has no effect, because "
                        "no tree may split on it; use a treed model, with splitmin not after it, "
                        "or pool_levels=True"
                    )
        self.base_columns = len(base + exchangeable)
        # The core wants a column even if none varies. No cut of it leaves rows on both sides.
        self.core_columns = base + exchangeable + others or [(0, -1)]
        self.split_columns = [
            k
            for k, (j, level) in enumerate(self.core_columns)
            if j >= first_split and level != ALL_LEVELS
        ]

    def _scale_columns(self) -> None:
        bounds = np.array([self.box[j] if level < 0 else (0, 1) for j, level in self.core_columns])
        self.low: FloatArray = bounds[:, 0].astype(np.float64)
        with np.errstate(over="ignore"):
            width = bounds[:, 1] - self.low
        for k in np.flatnonzero(np.isinf(width))[:1]:
            raise ValueError(f"the range of column {self._name(k)} overflows a float; rescale it")
        self.width: FloatArray = np.where(width > 0, width, 1.0)
        if self.params.unskew:
            unit, numeric = self.encode(self.X[self.used]), self.numeric_columns
            self.bends = [
                bend_for(unit[:, k]) if k in numeric else 0.0 for k in range(self.base_columns)
            ]

    def _choose_mean_columns(self, base: FloatArray) -> list[int]:
        base = np.delete(base, self.exchangeable_columns, axis=1)  # codes have no slope
        independent = _independent_columns(base)
        is_linear = self.params.meanfn == "linear"
        has_spare_rows = len(base) > len(independent) + 1
        if is_linear and not has_spare_rows:
            raise TooFewRowsError(
                f"X has {len(base)} usable rows, too few for a linear mean in {self.base_columns} "
                f"column(s); give at least {self.base_columns + 2} rows, or fewer columns, or use "
                'meanfn="constant"'
            )
        # A category's indicators always sum to 1.
        collinear = [self._name(k) for k in self.numeric_columns if k not in independent]
        if collinear and has_spare_rows:
            effect = "; the linear mean leaves it out" if is_linear else ""
            self.warnings.append(
                f"column {', '.join(collinear)} of X is collinear with the others{effect}"
            )
        return independent if is_linear else []

    def _scale_response(self, warp: Warp | None) -> None:
        z = self.Z[self.used]
        if warp and not warp.accepts(z):
            require_positive(self.Z, self.used)
        low, high = float(z.min()), float(z.max())
        if low == high:
            self.warnings.append(f"Z is constant, so every prediction is {low:g} with zero width")
            self.z_shift, self.z_scale = low, 0.0
            return
        if max(-low, high) > _LARGEST_RESPONSE:
            raise ValueError(
                f"Z has values beyond {_LARGEST_RESPONSE:g}, so its variance could overflow; "
                "rescale it"
            )
        self.warp, self.z_shift, self.z_scale = warp, 0.0, 1.0
        if self.m0r1:
            if self.params.errors == "student":
                z = self.Z[self.used & ~self.is_gross_outlier]
            y = warp.forward(z) if warp else z
            self.z_shift, self.z_scale = float(y.min() + np.mean(y - y.min())), float(np.ptp(y))


def _number_runs(rows: FloatArray) -> IntArray:
    """Number the runs of equal rows from 0."""
    return np.cumsum(np.append(False, (rows[1:] != rows[:-1]).any(axis=1)), dtype=np.int64)


def _distinct_rows(rows: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return the distinct rows in sorted order, and the place of each row among them."""
    order = np.lexsort(rows.T[::-1])  # np.unique(axis=0) compares records, which is slow
    place = np.empty(len(rows), dtype=np.int64)
    place[order] = _number_runs(rows[order])
    distinct = np.empty((place.max() + 1, rows.shape[1]))
    distinct[place] = rows
    return distinct, place


def _independent_columns(columns: FloatArray) -> list[int]:
    """Return the columns that an intercept and the columns before them do not explain."""
    rows, count = columns.shape
    basis = np.empty((min(rows, count + 1), rows))
    basis[0] = rows**-0.5
    kept: list[int] = []
    for k, column in enumerate(columns.T):
        known = basis[: len(kept) + 1]
        residual = column - (known @ column) @ known
        residual -= (known @ residual) @ known  # a second pass removes the rounding of the first
        pivot = residual @ residual
        if pivot > _COLLINEAR_PIVOT * (column @ column):
            kept.append(k)
            basis[len(kept)] = residual / np.sqrt(pivot)
    return kept
