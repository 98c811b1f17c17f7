"""What `emulate` sets without a trial: wide priors, and leaves that may hold anything."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from pytgp._core import HAS_ONE_RANGE, range_exponent
from pytgp.engine.data.rows import Data
from pytgp.engine.model.model import Model
from pytgp.engine.transforms.inputs import NUMBER
from pytgp.runtime import checks
from pytgp.settings.params import Params, build_params, settings_of

# Keywords of the model functions, and "treed", which picks among those. None leaves one out.
Options: TypeAlias = Mapping[str, Any]

_TREE_KEYWORDS = {"tree", "linburn", "splitmin", "basemax", "flat_leaves"}
_MOST_DENSE_SITES = 1000
_MOST_INDICATORS = 40  # each has a range to learn


def first_options(plain: Model) -> dict[str, Any]:
    """Return the keywords that the trials start from."""
    return {
        "corr": "maternprod",
        "nu": 1.5,
        "meanfn": "constant",
        "errors": "normal",
        "treed": False,
        "linburn": False,
        "neighbors": 30 if len(plain.sites) > _MOST_DENSE_SITES else None,
        "pool_levels": "exchangeable" if plain.exchangeable_columns else _has_levels(plain),
        "nug_p": (0.1, 0.1, 0.5, 1),  # all but even in its log, down to the floor
        "s2_lam": (1, 0.1),  # long ranges need a large variance
        "box": "X",
        **dict.fromkeys(("flat_leaves", "climb", "stack"), True),
    }


def fixed_by(plain: Model, given: Options) -> dict[str, Any]:
    """Return the user's keywords, and those that they or the data leave no choice about."""
    fixed: dict[str, Any] = {}
    if plain.exchangeable_columns and "corr" in given and _corr(given) == "sim":
        fixed["pool_levels"] = count_indicators(plain) <= _MOST_INDICATORS
    is_pooled = (first_options(plain) | fixed | dict(given))["pool_levels"]
    if given.keys() & _TREE_KEYWORDS or (_has_levels(plain) and not is_pooled):
        fixed["treed"] = True
    if checks.number(given.get("nu", 1.5), "nu") not in (0.5, 1.5, 2.5):
        fixed["corr"] = "maternsep"
    if checks.number(given.get("power", 2), "power") != 2:
        fixed["corr"] = "expsep"
    if given.get("itemps") is not None:  # Student's weights move on one rung only
        fixed["errors"] = "normal"
    if checks.number(given.get("df", Params.df), "df") != Params.df:
        fixed["errors"] = "student"
    if "gamma" in given or np.size(given.get("beta", ())) > 1:
        fixed["meanfn"] = "linear"
    return fixed | dict(given)


def count_indicators(plain: Model) -> int:
    """Return how many levels the categories with more than two have."""
    categories = (plain.inputs.columns[k].source for k in plain.exchangeable_columns)
    return sum(len(np.unique(plain.data.X_used[:, j])) for j in categories)


def _has_levels(plain: Model) -> bool:
    return any(column.level != NUMBER for column in plain.inputs.columns)


def _corr(options: Options) -> str:
    return checks.choice(options["corr"], "corr", HAS_ONE_RANGE)


def model_name(options: Options) -> str:
    """Return the function that takes these keywords."""
    name = "btgp" if options["treed"] else "bgp"
    return f"{name}llm" if "gamma" in options else name


def completed(data: Data, options: Options) -> dict[str, Any]:
    """Return the model's settings, with those that follow from the kernel and the mean."""
    # Points lie further apart in more inputs (Hvarfner, Hellsten and Nardi 2024).
    length = 0.3 * np.sqrt(data.X.shape[1])
    power = range_exponent(_corr(options), float(np.clip(options.get("power", 2), 0.1, 2)))
    follows: dict[str, Any] = {}
    if power > 0:  # or else a range is no lengthscale, and R's prior stays
        # An input that matters has about that lengthscale, and one that does not, a far longer.
        near, far = (power * length) ** power, (30 * power * length) ** power
        ranges = (1 / power, 1 / power / near, 0.4 / power, max(0.4 / power / far, 1e-8))
        follows = {"d_p": ranges, "gd": (0.01, length)}
    if np.size(options["nug_p"]) == 1:
        follows.pop("gd", None)  # which then holds the nugget, at R's value
    follows["bprior"] = "b0" if options["meanfn"] == "linear" and options["linburn"] else "bflat"
    taken = settings_of(model_name(options))
    return follows | {k: v for k, v in options.items() if k in taken and v is not None}


def params_for(data: Data, options: Options) -> Params:
    """Return the model that these keywords describe, or raise as a model function would."""
    return build_params(model_name(options), completed(data, options), data.schema)


def fewest_rounds(options: Options) -> int:
    """Return the shortest burn-in that will do: with no tree, the mode search nearly does."""
    if options["treed"]:
        return 75 if options["linburn"] else 40
    return 20 if options.get("hetero") or options.get("errors") == "student" else 4
