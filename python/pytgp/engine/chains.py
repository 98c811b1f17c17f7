"""Runs the chains, on this process's threads or on an executor."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pytgp import _core
from pytgp._types import FloatArray
from pytgp.engine.samples import Samples
from pytgp.engine.starts import ChainState
from pytgp.runtime import memory
from pytgp.runtime.blas import one_blas_thread
from pytgp.runtime.executors import raise_if_cancelled, run_tasks
from pytgp.settings.schedule import Schedule


@dataclass(frozen=True)
class Chains:
    """What the chains have in common: the model as the core reads it, and the schedule."""

    model: dict[str, Any]
    schedule: Schedule

    @property
    def rounds(self) -> int:
        """The rounds that each chain runs, with linburn and the tuning of a ladder."""
        return _core.count_rounds(self.schedule.core_arguments())

    def require_memory(self, *, starts_from_one_leaf: bool) -> int:
        """Refuse a run that cannot fit. Return what a thread's leaves need."""
        count, kept = self.schedule.R, self.schedule.kept
        m = len(self.model["mean_columns"]) + 1
        leaves = 4 if self.model["a"] > 0 else 1
        numbers = (
            150
            + m * m * self.model["learns_w"]
            + leaves * (20 + m + 2 * self.model["base_columns"])
        )
        samples = count * (kept + 1)
        memory.require(
            3 * 8 * numbers * samples,
            f"keeping {count * kept:,} samples (R = {count:,} chains of this BTE)",
            "raise E in BTE, or lower T or R",
        )
        if not (self.model["gp"] and starts_from_one_leaf and not self.schedule.linburn):
            return 0
        sites = len(self.model["count"])
        memory.require(
            memory.leaf_bytes(sites),
            f"X: a GP on {sites:,} distinct rows",
            "use btgp or btgpllm with linburn=True, which splits the data before fitting any GP",
        )
        return memory.leaf_bytes(sites)

    def run_here(
        self,
        seeds: Sequence[list[int]],
        starts: Sequence[ChainState],
        first_block: tuple[int, FloatArray],
        threads: int,
        report: Callable[[int], None],
    ) -> tuple[Samples, list[ChainState], list[FloatArray]]:
        """Run on threads, predicting meanwhile at so many sites and at these points."""

        def poll(rounds: int) -> None:
            raise_if_cancelled()
            report(rounds)

        schedule = self.schedule.core_arguments()
        with one_blas_thread():
            arrays, ends, table = _core.sample(
                self.model, schedule, seeds, starts, *first_block, threads, poll
            )
        return Samples(arrays), ends, [table]

    def run_on(
        self,
        executor: Any,
        seeds: Sequence[list[int]],
        starts: Sequence[ChainState],
        report: Callable[[int], None],
    ) -> tuple[Samples, list[ChainState], list[FloatArray]]:
        """Run each chain as one task. Only samples come back, so the caller predicts."""
        tasks = [(self, seed, start) for seed, start in zip(seeds, starts, strict=True)]
        results = run_tasks(
            executor, _run_one, tasks, on_done=lambda done: report(done * self.rounds)
        )
        return Samples.concatenate([part for part, _ in results]), [end for _, end in results], []


def _run_one(chains: Chains, seed: list[int], start: ChainState) -> tuple[Samples, ChainState]:
    nowhere = (0, np.empty((0, chains.model["inputs"].shape[1])))
    samples, ends, _ = chains.run_here([seed], [start], nowhere, 1, lambda _: None)
    return samples, ends[0]
