"""Whether a fit's chains can be trusted: figures, a summary in words, and export to ArviZ."""

from __future__ import annotations

import importlib
import math
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pytgp._types import FloatArray
from pytgp.convergence import FEWEST_DRAWS, bulk_ess, split_rhat

if TYPE_CHECKING:
    from pytgp.fit import Fit

RHAT_LIMIT = 1.05
ESS_LIMIT = 100
TREE_MOVES = ("grow", "prune", "change", "swap", "rotate")
_NAMES_SHOWN = 8
_WORDS = {"log_posterior": "log posterior", "n_leaves": "leaf count", "predictions": "predictions"}


@dataclass(frozen=True)
class Diagnostics:
    """Convergence figures, keyed by ``"log_posterior"``, ``"n_leaves"`` and ``"predictions"``.

    For the predictions each is the worst over the monitored points, or NaN if the fit predicted
    nowhere. All are NaN if a chain kept fewer than 8 samples.

    Attributes
    ----------
    rhat : dict
        Rank-normalised split R-hat. Above 1.05, the chains or their halves disagree.
    ess : dict
        Bulk effective sample size of all chains together.
    """

    rhat: dict[str, float]
    ess: dict[str, float]

    @property
    def converged(self) -> bool:
        """Whether each known R-hat is at most 1.05, with an effective sample size of 100."""
        known = _known(self)
        return bool(known) and all(
            self.rhat[name] <= RHAT_LIMIT and self.ess[name] >= ESS_LIMIT for name in known
        )


def _known(found: Diagnostics) -> list[str]:
    return [name for name, value in found.rhat.items() if not math.isnan(value)]


def diagnose(fit: Fit) -> Diagnostics:
    """Compute R-hat and the effective sample size."""
    series = {
        "log_posterior": [fit.log_posterior],
        "n_leaves": [fit.n_leaves.astype(float)],
        "predictions": [point.reshape(fit.n_leaves.shape) for point in fit.monitored.T],
    }
    return Diagnostics(
        rhat={name: max(map(split_rhat, each), default=math.nan) for name, each in series.items()},
        ess={name: min(map(bulk_ess, each), default=math.nan) for name, each in series.items()},
    )


def gpcs(fit: Fit) -> dict[str, float]:
    """Return the share of each tree move that was accepted; NaN if it was never proposed."""
    proposed = np.sum([end["proposed"] for end in fit.ends], axis=0)
    accepted = np.sum([end["accepted"] for end in fit.ends], axis=0)
    return {
        move: float(accepted[i] / proposed[i]) if proposed[i] else math.nan
        for i, move in enumerate(TREE_MOVES)
    }


def describe(fit: Fit) -> str:
    """Return the text of ``print(fit)``."""
    params, leaves = fit.params, fit.n_leaves
    settings = f"meanfn={params.meanfn}, bprior={params.bprior}"
    if params.core_arguments()["gp"]:
        settings += f", corr={params.corr}"
    names = ", ".join(fit.names[:_NAMES_SHOWN])
    if fit.d > _NAMES_SHOWN:
        names += f" and {fit.d - _NAMES_SHOWN} more"
    lines = [
        f"{params.model} fit of {fit.response} on {names}",
        f"{fit.training.used.sum()} rows, {settings}",
        f"{_count(fit.R, 'chain')}, BTE={tuple(fit.BTE)}, {_count(leaves.size, 'kept sample')}",
    ]
    if _is_tempered(fit):
        lines.append(f"{len(fit.itemps.k)} temperatures; the weights leave {fit.ess:.0f} samples")
    if _is_treed(fit):
        mean = np.average(leaves.ravel(), weights=fit.weights)
        lines.append(
            f"leaves: mean {mean:.2f}, from {leaves.min()} to {leaves.max()}, "
            f"{leaves.flat[fit.map_index]} in the MAP tree"
        )
        rates = [f"{move} {rate:.1%}" for move, rate in gpcs(fit).items() if not math.isnan(rate)]
        lines.append("accepted: " + (", ".join(rates) or "no tree move was possible"))
    found = fit.diagnostics
    if leaves.shape[1] >= FEWEST_DRAWS:
        lines.append(f"{'':<14}{'R-hat':>7}{'ESS':>8}")
        lines += [
            f"{_WORDS[name]:<14}{found.rhat[name]:>7.3f}{found.ess[name]:>8.0f}"
            for name in _known(found)
            if name != "n_leaves" or _is_treed(fit)
        ]
    return "\n".join(lines + textwrap.wrap(_verdict(fit, found), 80))


def to_arviz(fit: Fit) -> Any:
    """Return the chains as ArviZ data; see `Fit.to_arviz`."""
    try:
        arviz = importlib.import_module("arviz")
    except ImportError as error:
        raise ImportError("to_arviz needs ArviZ: pip install 'pytgp[arviz]'") from error

    def by_chain(values: FloatArray) -> FloatArray:
        return values.reshape(fit.n_leaves.shape + values.shape[1:]).copy()

    groups = {
        "posterior": {
            "log_posterior": fit.log_posterior.copy(),
            "n_leaves": fit.n_leaves.copy(),
            "predictions": by_chain(fit.monitored),
        },
        "sample_stats": {
            "lp": fit.log_posterior.copy(),
            "weight": by_chain(fit.weights),
            "inverse_temperature": by_chain(np.asarray(fit.itemps.k)[fit.samples["rung"]]),
        },
        "observed_data": {"Z": fit.training.Z[fit.training.used]},
    }
    dims = {"predictions": ["point"], "Z": ["row"]}
    if arviz.__version__.startswith("0."):
        return arviz.from_dict(**groups, dims=dims)
    return arviz.from_dict(groups, dims=dims)


def _verdict(fit: Fit, found: Diagnostics) -> str:
    if fit.n_leaves.shape[1] < FEWEST_DRAWS:
        return "Too few samples were kept to judge convergence. Try a longer BTE."
    apart = [words for name, words in _WORDS.items() if found.rhat[name] > RHAT_LIMIT]
    scarce = [words for name, words in _WORDS.items() if found.ess[name] < ESS_LIMIT]
    if apart:
        who = "The chains" if fit.R > 1 else "The two halves of the chain"
        remedies = ["a longer BTE (fit.update(BTE=...) continues the run)", "more chains (R)"]
        if _is_treed(fit) and not _is_tempered(fit):
            remedies.append("tempering (itemps=pytgp.default_itemps())")
        spared = ", but not on the predictions" if found.rhat["predictions"] <= RHAT_LIMIT else ""
        return (
            f"{who} disagree on the {_listed(apart, 'and')} (R-hat above {RHAT_LIMIT}){spared}. "
            f"Try {_listed(remedies, 'or')}."
        )
    if scarce:
        return (
            f"There are under {ESS_LIMIT} effective samples of the {_listed(scarce, 'and')}. "
            "Try a longer BTE."
        )
    if fit.R == 1:
        return "The two halves of the chain agree. Several chains (R=4) are a stronger check."
    return "The chains agree."


def _is_treed(fit: Fit) -> bool:
    return bool(fit.params.tree[0] > 0)


def _is_tempered(fit: Fit) -> bool:
    return len(fit.itemps.k) > 1


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" + "s" * (number != 1)


def _listed(items: list[str], last_joint: str) -> str:
    return f" {last_joint} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
