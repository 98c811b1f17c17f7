"""The classes that pickles of earlier releases name, and which have no place today."""

from typing import Any

from pytgp._types import FloatArray
from pytgp.engine.data.rows import Data
from pytgp.engine.model.columns import minpart_for
from pytgp.engine.model.samples import Samples
from pytgp.engine.predictors.member import Member
from pytgp.engine.predictors.mixture import Mixture
from pytgp.engine.transforms.box_cox import BoxCox
from pytgp.engine.transforms.output import FAMILIES
from pytgp.storage.rules import model_under


class Training:
    """Holds the data and the rules of a model, under the names that a saved fit gives them."""


class Warp(BoxCox):
    """Turns into the warp of its family."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        object.__setattr__(self, "__class__", FAMILIES[state["family"]])


def Posterior(training: Training, samples: Samples, weights: FloatArray) -> Mixture:
    """Return the mixture of one that these were. Results that shared a model still do."""
    held: Any = vars(training)
    if "model" not in held:
        minpart = minpart_for(held["params"], held["base_columns"])
        rules = {"warp": None, "ordering": None, "bends": (), "minpart": minpart} | held
        rows = (held.get(name) for name in ("X", "Z", "XX", "schema", "response", "noise"))
        held["model"] = model_under(rules, Data(*rows), held["params"], held["m0r1"])
    return Mixture((Member(held["model"], samples, weights),))
