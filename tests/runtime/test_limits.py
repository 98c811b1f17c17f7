"""The cores and the memory that a call may use, on made-up trees of control groups."""

import ctypes
import math
import os
import struct
import sys
from types import SimpleNamespace

import pytest

from pytgp.runtime import cgroups, memory, threads

V2 = "30 23 0:26 {root} {top} rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "33 32 0:30 {root} {top}/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n"
    "35 32 0:32 {root} {top}/cpuset rw - cgroup cgroup rw,cpuset\n"
    "36 32 0:33 {root} {top}/memory rw - cgroup cgroup rw,memory\n"
    "42 32 0:39 / {top}/unified rw - cgroup2 cgroup2 rw\n"
)
NO_LIMIT = 9223372036854771712  # as version 1 writes it

SYSTEMS = {
    "a container": (V2, "/", "0::/", {"cpu.max": "150000 100000", "memory.max": 2000}),
    "a batch job": (
        V2,
        "/",
        "0::/jobs/7/step",
        {
            "jobs/cpu.max": "400000 100000",
            "jobs/memory.max": 2000,
            "jobs/7/cpu.max": "75000 50000",
            "jobs/7/memory.max": 3000,
            "jobs/7/step/cpu.max": "max 100000",
            "jobs/7/step/memory.max": "max",
            "jobs/8/memory.max": 10,
        },
    ),
    "version 1": (
        V1,
        "/",
        "4:memory:/a/b\n3:cpuset:/other\n2:cpu,cpuacct:/c\n0::/",
        {
            "memory/memory.limit_in_bytes": NO_LIMIT,
            "memory/a/memory.limit_in_bytes": 2000,
            "memory/a/b/memory.limit_in_bytes": NO_LIMIT,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/c/cpu.cfs_quota_us": 150000,
            "cpu,cpuacct/c/cpu.cfs_period_us": 100000,
        },
    ),
    "a container that sees the host's names": (
        V1,
        "/docker/1f",
        "4:memory:/docker/1f/app\n2:cpu,cpuacct:/elsewhere",
        {
            "memory/app/memory.limit_in_bytes": 2000,
            "cpu,cpuacct/cpu.cfs_quota_us": 150000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
    ),
}


@pytest.fixture
def process(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_PROCESS", tmp_path)
    monkeypatch.setattr(threads, "_cpu_quota", cgroups.cpu_quota)  # not cached
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    return tmp_path


@pytest.mark.parametrize(("mounts", "root", "groups", "files"), SYSTEMS.values(), ids=SYSTEMS)
def test_the_least_limit_above_the_process_holds(process, mounts, root, groups, files):
    top = process / "control groups"
    (process / "mountinfo").write_text(mounts.format(root=root, top=str(top).replace(" ", r"\040")))
    (process / "cgroup").write_text(f"{groups}\n")
    for name, value in files.items():
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text(f"{value}\n")
    assert (cgroups.cpu_quota(), cgroups.memory_limit()) == (1.5, 2000)
    assert (threads.thread_count(None), threads.thread_count(5)) == (2, 5)
    assert memory.usable_bytes.__wrapped__() == 1000


def test_without_control_groups_the_machine_is_the_limit(process):
    assert cgroups.memory_limit() == math.inf
    assert threads.thread_count(None) == 64


def test_windows_is_asked_for_its_memory(process, monkeypatch):
    def global_memory_status(status):
        assert ctypes.string_at(status, 4) == struct.pack("I", 64)
        ctypes.memmove(status, struct.pack("2I7Q", 64, 50, 6 * 2**30, *range(6)), 64)
        return 1

    kernel32 = SimpleNamespace(GlobalMemoryStatusEx=global_memory_status)
    with monkeypatch.context() as patch:
        patch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
        patch.setattr(sys, "platform", "win32")
        assert memory.usable_bytes.__wrapped__() == 3 * 2**30
