"""Summaries that each point has by itself, a block at a time so that memory is bounded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pytgp._types import FloatArray
from pytgp.engine.predictors.marginals import Columns, Marginals, join
from pytgp.engine.predictors.mixture import Mixture
from pytgp.runtime.blas import one_blas_thread
from pytgp.runtime.executors import raise_if_cancelled, run_tasks
from pytgp.settings.outputs import Request

_FEWEST_IN_TASK = 64
_MOST_TASKS = 32


@dataclass(frozen=True)
class Block:
    """A run of training sites, and some points with the factors of their noise variance."""

    sites: range
    points: FloatArray
    factors: FloatArray | None


def describe_all(
    posterior: Mixture,
    whole: Block,
    request: Request,
    threads: int,
    executor: Any,
    ready: list[Marginals],
) -> tuple[Columns, Columns]:
    """Return the summaries at the rows of those sites, site by site, and at the points.

    `ready` holds the first block if the chains have already filled it. It is emptied, to free that
    memory.
    """
    if executor is None:
        return _describe_blocks(posterior, whole, request, threads, ready)
    count = max(len(whole.sites), len(whole.points))
    parts = _cut(whole, max(-(-count // _MOST_TASKS), _FEWEST_IN_TASK))
    tasks: list[tuple[Any, ...]] = [(part, request, threads, []) for part in parts]
    return _joined(run_tasks(executor, _describe_blocks, tasks, shared=posterior))


def _cut(whole: Block, size: int) -> Iterator[Block]:
    for start in range(0, max(len(whole.sites), len(whole.points), 1), size):
        part = slice(start, start + size)
        factors = None if whole.factors is None else whole.factors[part]
        yield Block(whole.sites[part], whole.points[part], factors)


def _joined(pairs: Sequence[tuple[Columns, Columns]]) -> tuple[Columns, Columns]:
    return join([pair[0] for pair in pairs]), join([pair[1] for pair in pairs])


def _describe_blocks(
    posterior: Mixture, whole: Block, request: Request, threads: int, ready: list[Marginals]
) -> tuple[Columns, Columns]:
    size, rows = posterior.block_size, posterior.sites.rows if whole.sites else np.empty(0, int)
    site_of_row, row_factors = posterior.sites.of_row[rows], posterior.data.row_factors(rows)

    def describe_block(block: Block) -> tuple[Columns, Columns]:
        raise_if_cancelled()
        sites, points, factors = block.sites, block.points, block.factors
        marginals = ready.pop() if ready else posterior.marginals(points, threads, factors, sites)
        if not request.noise:
            marginals = marginals.of_surface()
        found = marginals.describe(request, threads)
        here = slice(*np.searchsorted(site_of_row, [sites.start, sites.start + len(sites)]))
        columns = site_of_row[here] - sites.start
        at_rows = {name: values[..., columns] for name, values in found.items()}
        if row_factors is not None and sites:  # the rows of one site may differ in their noise
            parts = (np.s_[i : i + size] for i in range(0, len(columns), size))
            of_rows = row_factors[here]
            by_row = (marginals.take(columns[i]).inflated(noise=of_rows[i]) for i in parts)
            at_rows = join([each.describe(request, threads) for each in by_row])
        return at_rows, {name: values[..., len(sites) :].copy() for name, values in found.items()}

    with one_blas_thread():
        return _joined([describe_block(block) for block in _cut(whole, size)])
