"""Where a fit runs. None of this changes its result."""

from dataclasses import dataclass
from typing import Any, Self

from pytgp.runtime import checks
from pytgp.runtime.executors import check_executor
from pytgp.runtime.threads import thread_count


@dataclass(frozen=True)
class Resources:
    """The arguments of these names."""

    threads: int
    executor: Any
    verb: int

    @classmethod
    def read(cls, threads: int | None, executor: object, verb: object) -> Self:
        """Check a user's arguments."""
        check_executor(executor)
        return cls(thread_count(threads), executor, checks.whole(verb, "verb"))
