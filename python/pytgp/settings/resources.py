"""Where a fit runs. None of this changes its result."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pytgp.runtime import checks
from pytgp.runtime.executors import check_executor
from pytgp.runtime.threads import thread_count
from pytgp.settings.keywords import Settings, keyword


@dataclass(frozen=True)
class Resources(Settings):
    """The keywords of these names."""

    verb: int = keyword(1, checks.whole, "0 is silent; 1 or more shows progress.")
    threads: int = keyword(None, lambda count, _: thread_count(count), "None is all usable cores.")
    executor: Any = keyword(
        None,
        lambda executor, _: check_executor(executor),
        "A concurrent.futures.Executor or a Dask client, to run the chains in other processes.",
    )
    checkpoint: Path | None = keyword(
        None,
        lambda path, name: None if path is None else checks.path(path, name),
        "A file for the progress. After a kill, the same call goes on from it to the same result.",
    )
