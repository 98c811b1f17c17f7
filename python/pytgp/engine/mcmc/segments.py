"""Runs the chains in segments, with a snapshot after each, so that a killed run can go on."""

import time
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from pytgp.engine.mcmc.chains import Chains
from pytgp.engine.mcmc.starts import ChainState
from pytgp.runtime.executors import run_tasks

_FIRST_SECONDS = 0.5
_LONGEST_SECONDS = 30.0
_MOST_OVERHEAD = 0.1  # of a segment, for setting it up and saving it


class Journal(Protocol):
    """Where snapshots are kept: one for each chain, or none before the first segment ends."""

    snapshots: list[bytes]
    has_restarted: bool

    def restart(self) -> None:
        """Drop them, for a second run."""

    def write(self, snapshots: list[bytes]) -> None:
        """Replace them, all at once."""


def run_in_segments(
    chains: Chains,
    seeds: Sequence[list[int]],
    starts: Sequence[ChainState],
    journal: Journal,
    threads: int,
    executor: Any,
    report: Callable[[int], None],
) -> list[ChainState]:
    """Return the starts with snapshots of finished runs. Where the segments end changes nothing."""

    def resumed() -> list[ChainState]:
        snapshots = journal.snapshots or [b""] * len(starts)
        return [start | {"snapshot": each} for start, each in zip(starts, snapshots, strict=True)]

    seconds, rounds = _FIRST_SECONDS, 0
    while rounds < chains.rounds * len(starts):
        began = time.monotonic()
        if executor is None:
            reached = chains.advance(seeds, resumed(), seconds, threads, report)
        else:
            tasks = [([seed], [at], seconds) for seed, at in zip(seeds, resumed(), strict=True)]
            reached = [end for [end] in run_tasks(executor, Chains.advance, tasks, shared=chains)]
        journal.write([snapshot for snapshot, _ in reached])
        report(rounds := sum(done for _, done in reached))
        turns = -(-len(starts) // threads) if executor is None else len(starts)
        overhead = (time.monotonic() - began) / turns - seconds
        seconds = max(min(1.5 * seconds, _LONGEST_SECONDS), overhead / _MOST_OVERHEAD)
    return resumed()
