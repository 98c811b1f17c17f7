"""What the data decided in a fit: its columns, scaling, transform and neighbours.

Format 1 has none of this, and gets it from its data again. Later files hold it, so that a change
to how any of it is chosen leaves them as they were.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from pytgp._types import BoolArray
from pytgp.engine.bends import STRONGEST
from pytgp.engine.known_noise import KnownNoise
from pytgp.engine.neighbours import MOST_NEIGHBOURS, Ordering
from pytgp.engine.training import ALL_LEVELS, RULES, Training
from pytgp.engine.warp import Warp
from pytgp.inputs import Schema
from pytgp.runtime import checks
from pytgp.storage.archive import Arrays, require, take

_ARRAYS = ("box", "low", "width")
_COUNTS = {
    **dict.fromkeys(("to_fit", "to_predict"), MOST_NEIGHBOURS),
    **dict.fromkeys(("dense_leaf", "dense_prediction"), checks.LARGEST_INT),
}


def write_rules(training: Training) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the part that goes in the settings, and the arrays."""
    plain = {name: getattr(training, name) for name in RULES}
    arrays = {name: plain.pop(name) for name in _ARRAYS}
    plain["warp"] = training.warp and asdict(training.warp)
    if ordering := training.ordering:
        plain["ordering"] = {name: getattr(ordering, name) for name in _COUNTS}
        arrays |= {"scales": ordering.scales, "ranks": ordering.ranks}
    plain["noise_unit"] = training.noise and training.noise.unit
    if training.noise:
        arrays["noise_scale"] = training.noise.scale
    return plain, arrays


def read_rules(arrays: Arrays, plain: Mapping[str, Any], schema: Schema) -> dict[str, Any]:
    """Return the rules as `Training` takes them."""
    d = len(schema.columns)
    columns = [
        (checks.whole(j, "core_columns", 0, d - 1), checks.whole(level, "core_columns", ALL_LEVELS))
        for j, level in plain["core_columns"]
    ]
    levels = [level < len(schema.columns[j].levels) for j, level in columns]
    require(columns and all(levels) and len(set(columns)) == len(columns), "core_columns")
    base = checks.whole(plain["base_columns"], "base_columns", 0, len(columns))
    rules: dict[str, Any] = {
        "core_columns": columns,
        "base_columns": base,
        "mean_columns": _indices(plain, "mean_columns", base),
        "split_columns": _indices(plain, "split_columns", len(columns)),
        "minpart": checks.whole(plain["minpart"], "minpart"),
        "z_shift": checks.number(plain["z_shift"], "z_shift"),
        "z_scale": checks.between(plain["z_scale"], "z_scale", 0, 1e150),
        "warp": plain["warp"] and _read_warp(plain["warp"]),
        "ordering": plain["ordering"] and _read_ordering(arrays, plain["ordering"], base),
        "bends": checks.numbers_between(plain.get("bends", ()), "bends", -STRONGEST, STRONGEST),
        "box": take(arrays, "rules.box", "f", d, 2),
        "low": take(arrays, "rules.low", "f", len(columns)),
        "width": take(arrays, "rules.width", "f", len(columns)),
    }
    for name in _ARRAYS:
        require(np.isfinite(rules[name]), f"rules.{name}", "is not finite")
    require(rules["width"] > 0, "rules.width")
    require(len(rules["bends"]) in (0, base), "bends")
    return rules


def read_noise(arrays: Arrays, plain: Mapping[str, Any], used: BoolArray) -> KnownNoise | None:
    """Return the known noise of the rows, if there is any."""
    if plain["noise_unit"] is None:
        return None
    scale = take(arrays, "rules.noise_scale", "f", len(used))
    require((scale > 0) | (np.isnan(scale) & ~used), "rules.noise_scale")
    return KnownNoise(scale, checks.between(plain["noise_unit"], "noise_unit", 5e-324, np.inf))


def check_rules(training: Training) -> None:
    """Raise ValueError unless the rules suit the data that came with them."""
    require((training.sites >= 0) & (training.sites <= 1), "X", "lies outside its box")
    coded, base = training.exchangeable_columns, training.base_columns
    is_in_kernel_alone = not {*coded} & {*training.mean_columns, *training.split_columns}
    require(is_in_kernel_alone and coded == [*range(base - len(coded), base)], "core_columns")
    require(not coded or training.params.pool_levels == "exchangeable", "core_columns")
    z = training.Z[training.used]
    require(not training.warp or training.warp.accepts(z), "Z", "does not suit its transform")
    if ordering := training.ordering:
        is_order = np.array_equal(np.sort(ordering.ranks), np.arange(len(training.sites)))
        require(is_order, "rules.ranks", "is not an order of the distinct rows")
        require(training.params.core_arguments()["gp"], "ordering", "needs a GP")


def _indices(plain: Mapping[str, Any], name: str, count: int) -> list[int]:
    values = [checks.whole(value, name, 0, count - 1) for value in plain[name]]
    require(len(set(values)) == len(values), name, "has a column twice")
    return values


def _read_warp(plain: Mapping[str, Any]) -> Warp:
    return Warp(
        checks.choice(plain["family"], "warp", ("box-cox", "yeo-johnson")),
        checks.between(plain["power"], "warp: power", 0, 2),
        checks.between(plain["unit"], "warp: unit", 5e-324, 1e120),
    )


def _read_ordering(arrays: Arrays, plain: Mapping[str, Any], base: int) -> Ordering:
    scales = take(arrays, "rules.scales", "f", base)
    require(base > 0 and ((scales > 0) & (scales <= 1)).all(), "rules.scales")
    counts = (checks.whole(plain[name], name, 1, most) for name, most in _COUNTS.items())
    return Ordering(scales, take(arrays, "rules.ranks", "i", None), *counts)
