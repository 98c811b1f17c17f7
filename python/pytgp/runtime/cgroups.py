"""The limits that Linux control groups, of version 1 or 2, put on this process.

Containers, batch schedulers and systemd all set them. A limit holds for every group below its own,
so the least one on the way from this process's group to the root applies.
"""

import math
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
_MEMBERSHIP = re.compile(r"^\d+:([^:\n]*):(.*)", re.MULTILINE)
_MOUNT = re.compile(r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)", re.MULTILINE)


def memory_limit() -> float:
    """Return the most bytes that this process may hold, or infinity."""
    limits = [math.inf]
    for group in _groups("memory"):
        limits += _numbers(group, "memory.max", "memory.limit_in_bytes")
    return min(limits)


def cpu_quota() -> float:
    """Return how many cores' worth of time this process may use, or infinity."""
    quotas = [math.inf]
    for group in _groups("cpu"):
        match _numbers(group, "cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us"):
            case [time, period]:
                quotas.append(time / period)
    return min(quotas)


def _numbers(group: Path, *files: str) -> list[int]:
    """Return the positive numbers in these files. For no limit the kernel writes "max" or -1."""
    words = [word for file in files for word in _text(group / file).split()]
    return [int(word) for word in words if word.isdecimal() and int(word) > 0]


def _groups(controller: str) -> Iterator[Path]:
    """Yield the folder of this process's group, and of those above it that are mounted."""
    for controllers, own in _MEMBERSHIP.findall(_text(_PROCESS / "cgroup")):
        if controllers and controller not in controllers.split(","):
            continue  # version 2 has one hierarchy for them all, and names none
        for root, folder in _mounts(controller if controllers else None):
            yield folder
            with suppress(ValueError):  # a container may see the name that the host uses
                below = PurePosixPath(own).relative_to(root)
                yield from (folder / path for path in (below, *below.parents) if path.name)


def _mounts(controller: str | None) -> Iterator[tuple[str, Path]]:
    """Yield the group at the top of each mount of a hierarchy, and its folder."""
    for root, folder, kind, options in _MOUNT.findall(_text(_PROCESS / "mountinfo")):
        is_wanted = kind == "cgroup2" if controller is None else controller in options.split(",")
        if is_wanted:
            yield _unescaped(root), Path(_unescaped(folder))


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""
