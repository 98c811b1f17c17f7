"""How many rounds to run. Costs come from a formula, never from a clock, so that results repeat.

The unit is about a second of one core.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from pytgp._core import parameter_moves
from pytgp._types import FloatArray
from pytgp.engine.model.model import Model
from pytgp.engine.model.neighbours import DENSE_LEAF, neighbour_counts

# At an effort of 1, by the number of sites; between these, a power of that.
_BUDGETS = {200: 0.8, 1000: 7.0, 10**9: 10.0**5}
_TRIAL_SHARE = 0.02  # of the budget, for one chain
_LEAST_TRIAL = 0.012  # about what setting one up and scoring it cost anyway
_PREDICTION_SHARE = 0.4
_TREE_MOVES_COST = 2  # in a round, over that of one likelihood
_FEWEST_KEPT = 8  # in a chain, for R-hat


@dataclass(frozen=True)
class Costs:
    """The cost of a `round` and of predicting from one `sample`, and the `budget` for a fit."""

    round: float
    sample: float
    budget: float

    @classmethod
    def of(cls, model: Model, shares: FloatArray, effort: float) -> Self:
        """Estimate them for a tree whose leaves hold these shares of the sites."""
        sites, inputs = len(model.sites), model.base_columns
        sizes = shares * sites
        dense = 5e-6 + sizes**3 / 1e11 + sizes**2 * (1 + inputs / 4) / 1e9
        likelihood, prediction = dense, 4 * dense
        if neighbors := model.params.neighbors:
            to_fit, to_predict = neighbors if isinstance(neighbors, tuple) else (neighbors, 120)
            local = sizes * (1 + inputs / 8) * to_fit**2 / 4e8
            likelihood = np.where(sizes > DENSE_LEAF, local, dense)
            is_whole = sizes <= (neighbour_counts(neighbors, sites) or [sites])[-1]
            prediction = np.where(is_whole, prediction, sizes * (to_predict**3 / 3e10 + 3e-5))
        steps = parameter_moves(inputs, model.params.hetero)
        if model.params.tree[0] > 0:
            steps += _TREE_MOVES_COST
        return cls(
            round=float(steps * likelihood.sum()) + 3e-5,
            sample=float(prediction.sum()),
            budget=effort * float(np.exp(np.interp(np.log(sites), *np.log([*_BUDGETS.items()]).T))),
        )

    def trial(self, fewest: int) -> tuple[int, int, int]:
        """Return the BTE of a trial, with a burn-in of at least so many rounds."""
        budget = max(_TRIAL_SHARE * self.budget, _LEAST_TRIAL)
        burn_in = _clipped(budget / self.round, fewest, 200)
        kept = _clipped(budget / self.sample / 2, 1, 16)
        every = max(burn_in // (2 * kept), 1)
        return burn_in, burn_in + kept * every, every

    def fit(self, fewest: int, is_treed: bool) -> tuple[tuple[int, int, int], int]:
        """Return BTE and R. A chain keeps to one tree more than to one set of ranges."""
        budget = self.budget if is_treed else self.budget / 2
        rounds = budget / self.round
        chains = 2 * _clipped(rounds / 500, 2, 8) if is_treed else 2
        each = _clipped(rounds / chains, fewest + 2 * _FEWEST_KEPT, 2000)
        burn_in = max(each // 2, fewest)
        affordable = _PREDICTION_SHARE * budget / self.sample / chains
        kept = _clipped(affordable, _FEWEST_KEPT, min(256 // chains, each - burn_in))
        every = (each - burn_in) // kept
        return (burn_in, burn_in + kept * every, every), chains


def _clipped(value: float, least: int, most: int) -> int:
    return max(int(min(value, most)), least)
