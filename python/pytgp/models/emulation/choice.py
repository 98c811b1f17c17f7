"""The choices of `emulate`: one question after another, each settled by trials."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from pytgp.engine.model.model import Model
from pytgp.engine.model.neighbours import FEW_SITES
from pytgp.engine.transforms.shifted_log import ShiftedLog, skewness
from pytgp.models.emulation.empty_space import share_of_empty_space
from pytgp.models.emulation.priors import Options, completed, count_indicators
from pytgp.models.emulation.trials import Trial, Trials

Answers: TypeAlias = Iterator[tuple[str, Options]]  # in words unless plain, and as keywords
Question: TypeAlias = Callable[[Model, Options], Answers]


_ROUGHNESS = {0.5: "rough", 1.5: "fairly smooth", 2.5: "smooth"}
_MOST_TRIED_INDICATORS = 16
_DISTANCES = {"maternprod": "", "maternsep": ", in one scaled distance"}


def _kernel(plain: Model, now: Options) -> Answers:
    """Smoothness and distance together, since the best of one depends much on the other."""
    has_distance = now["corr"] in _DISTANCES and plain.base_columns > 1
    for corr in _DISTANCES if has_distance else [now["corr"]]:
        yield from _smoothness(plain, {"corr": corr})


def _distance(plain: Model, now: Options) -> Answers:
    if now["corr"] in _DISTANCES and now["nu"] in _ROUGHNESS and plain.base_columns > 1:
        yield from (_matern(corr, now["nu"]) for corr in _DISTANCES)


def _smoothness(plain: Model, now: Options) -> Answers:
    corr = "maternprod" if now["corr"] == "expsep" else now["corr"]
    if corr.startswith("matern"):
        yield from (_matern(corr, nu) for nu in _ROUGHNESS)
        yield "a very smooth surface", {"corr": "expsep", "nu": None}


def _matern(corr: str, nu: float) -> tuple[str, Options]:
    return f"a {_ROUGHNESS[nu]} surface{_DISTANCES.get(corr, '')}", {"corr": corr, "nu": nu}


def _errors(plain: Model, now: Options) -> Answers:
    yield "", {"errors": "normal"}
    yield "Student's errors", {"errors": "student"}


def _transform(plain: Model, now: Options) -> Answers:
    z = plain.data.Z_used
    skew = skewness(z)
    if z.max() > 2 * z.min() > 0 or skew > 1:
        yield "Z to the power 0.5", {"transform": 0.5}
        yield "Z on a log scale", {"transform": 0}
    elif z.min() < 2 * z.max() < 0 or (z.min() < 0 and skew < -1):  # Yeo and Johnson's mirror image
        yield "-Z to the power 0.5", {"transform": 1.5}
        yield "-Z on a log scale", {"transform": 2}


def _inputs(plain: Model, now: Options) -> Answers:
    unit = plain.inputs.forward(plain.data.X_used)
    if any(ShiftedLog.fit(unit[:, k]).curvature for k in plain.numeric_columns):
        yield "skewed inputs spread out", {"unskew": True}


def _levels(plain: Model, now: Options) -> Answers:
    if 0 < count_indicators(plain) <= _MOST_TRIED_INDICATORS:
        yield "a range for each level", {"pool_levels": True}


def _mean(plain: Model, now: Options) -> Answers:
    yield "", {"meanfn": "constant"}
    if _can_have_slopes(plain, now):
        yield "a linear mean", {"meanfn": "linear"}


def _noise(plain: Model, now: Options) -> Answers:
    yield "noise that varies smoothly", {"hetero": True}


def _tree(plain: Model, now: Options) -> Answers:
    yield "a tree grown from one leaf", {"treed": True, "linburn": False}
    yield "a tree started from flat leaves", {"treed": True, "linburn": True, "meanfn": "constant"}
    if _can_have_slopes(plain, now):
        yield "a tree started from planes", {"treed": True, "linburn": True, "meanfn": "linear"}


def _can_have_slopes(plain: Model, now: Options) -> bool:
    return len(plain.sites) > 5 * _count_inputs(plain, now)


def _count_inputs(plain: Model, now: Options) -> int:
    if now["pool_levels"] == "exchangeable":
        return plain.base_columns
    return plain.base_columns - len(plain.exchangeable_columns) + count_indicators(plain)


_WITHOUT_TREE = _kernel, _errors, _transform, _errors, _inputs, _levels, _mean, _smoothness, _noise
_WITH_TREE = _errors, _smoothness, _distance, _noise
_CHANCE_IN_RMSE = 1.05
_NEIGHBOURS_PENALTY = 0.02
_PROMISE = 1.15  # times the best loss so far: what a first tree must reach, for more to be tried


def _penalties(plain: Model) -> dict[tuple[str, object], float]:
    """Return the share of the loss that each setting must save.

    Leave-one-out scores flatter a model with more parameters, as those were fitted to all rows.
    """
    for_each_input = plain.base_columns / len(plain.sites)
    by_chance = 0.25 / len(plain.sites) ** 0.5
    return {
        # No row shows what a tree does in empty space, where each leaf extrapolates alone.
        ("treed", True): 0.01 + by_chance + min(share_of_empty_space(plain), 0.25),
        ("linburn", True): 0.02,
        **{("transform", power): 0.03 for power in (0, 0.5, 1.5, 2)},
        ("errors", "student"): 0.06,
        ("unskew", True): 0.01,
        ("pool_levels", True): count_indicators(plain) / 2 / len(plain.sites),
        ("corr", "expsep"): 0.02,  # its bands are the first to be too narrow
        ("meanfn", "linear"): 0.01,
        ("bprior", "b0"): for_each_input,
        ("hetero", True): 0.02 + for_each_input,
    }


@dataclass(frozen=True)
class Choice:
    """A trial, and the answers that led to it, each with the share that it took off the loss."""

    trial: Trial
    steps: tuple[tuple[str, Options, float], ...] = ()
    leaves: int = 1  # the most on the way, since a short run may lose some by chance
    least_rmse: float = np.inf  # of the trials before this one on the way

    @property
    def reasons(self) -> tuple[str, ...]:
        """The answers that still hold, in words. One may have paid only through later ones."""
        options = self.trial.options
        held = {words: gain for words, answer, gain in self.steps if _agree(options, answer)}
        reasons = (f"{w} ({-gain:+.0%})" if gain > 0.005 else w for w, gain in held.items() if w)
        return tuple(reasons)


class Search:
    """Tries keywords that agree with the `fixed` ones."""

    def __init__(self, plain: Model, fixed: Options, attempt: Trials) -> None:
        self._plain, self._fixed, self._attempt = plain, fixed, attempt
        self._penalties = _penalties(plain)

    def best(self, first: Trial) -> Choice:
        """Find the best model without a tree; then, if a tree shows promise, the best with one."""
        best = Choice(first)
        if self._plain.data.is_gross_outlier.any():  # which would decide every other question
            best = self._settle(best, [_errors])
        best = self._settle(best, _WITHOUT_TREE)
        treed = min(self._first_trees(best), key=self._penalised, default=best)
        if treed is not best and treed.trial.loss < _PROMISE * best.trial.loss:
            best = min(best, self._settle(treed, _WITH_TREE), key=self._penalised)
        return self._more_neighbours(best)

    def _more_neighbours(self, best: Choice) -> Choice:
        """Try the fit's own count against a larger one.

        Both are spelt out, since on a trial's few rows the default would predict from whole leaves.
        """
        now, sites = best.trial.options, len(self._plain.sites)
        if "neighbors" in self._fixed or not now["neighbors"] or sites <= FEW_SITES:
            return best
        usual, more = {"neighbors": (30, 120)}, {"neighbors": (30, 300)}
        before, after = self._attempt([{**now, **usual}, {**now, **more}])
        if not (before and after) or after.loss * (1 + _NEIGHBOURS_PENALTY) >= before.loss:
            return best
        step = "more neighbours to predict from", more, 1 - after.loss / before.loss
        return replace(best, trial=after, steps=(*best.steps, step))

    def _first_trees(self, best: Choice) -> Iterator[Choice]:
        """A tree may explain what passed for roughness, for uneven noise, or for skew."""
        now = best.trial.options
        reset = {**now, "hetero": None, "nu": 1.5 if now["nu"] == 0.5 else now["nu"]}
        for start in reset, {**reset, "transform": None}:
            trees = self._answers(_tree, best, {**start, **self._fixed})
            yield from (each for each in trees if len(each.trial.shares) > 1)

    def _settle(self, best: Choice, questions: Iterable[Question]) -> Choice:
        for question in questions:
            best = min(
                [best, *self._answers(question, best, best.trial.options)], key=self._penalised
            )
        return best

    def _answers(self, question: Question, before: Choice, now: Options) -> Iterator[Choice]:
        answers = [each for each in question(self._plain, now) if _agree(self._fixed, each[1])]
        trials = self._attempt([{**now, **answer} for _, answer in answers])
        for (words, answer), trial in zip(answers, trials, strict=True):
            if trial:
                step = words, answer, 1 - trial.loss / before.trial.loss
                leaves = max(before.leaves, len(trial.shares))
                least_rmse = min(before.least_rmse, before.trial.rmse)
                yield Choice(trial, (*before.steps, step), leaves, least_rmse)

    def _penalised(self, choice: Choice) -> float:
        settings = {**completed(self._plain.data, choice.trial.options), **choice.trial.options}
        owed = (p for (name, to), p in self._penalties.items() if _is(settings.get(name), to))
        # A further leaf has a cut, a nugget, a variance and its ranges, counted half since the
        # final chains average over many trees; and perhaps the shape of its noise.
        inputs = _count_inputs(self._plain, choice.trial.options)
        in_a_leaf = (3 + inputs) / 2 + (inputs if settings.get("hetero") else 0)
        for_leaves = in_a_leaf * (choice.leaves - 1) / choice.trial.sites
        # The loss judges quantiles and densities, which can improve while the mean is ruined.
        for_mean = max(choice.trial.rmse / choice.least_rmse / _CHANCE_IN_RMSE, 1)
        return choice.trial.loss * (1 + sum(owed) + for_leaves) * for_mean


def _agree(options: Options, answer: Options) -> bool:
    return all(_is(options.get(name, value), value) for name, value in answer.items())


def _is(value: object, other: object) -> bool:
    return bool(np.array_equal(np.asarray(value, dtype=object), np.asarray(other, dtype=object)))
