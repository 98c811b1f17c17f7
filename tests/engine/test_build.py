"""The instruction set can be capped from the environment."""

import os
import subprocess
import sys

import pytest

from pytgp import _core

FIT = """
import sys, pytgp
if len(sys.argv) > 1:
    pytgp._core.use_lanes(int(sys.argv[1]))
fit = pytgp.bgp(*pytgp.datasets.load_mcycle(), BTE=(0, 20, 1), seed=1, verb=0)
print(pytgp.build_info()["instructions"], fit.Zp_mean.tobytes().hex())
"""


def run(cap, *arguments):
    environment = os.environ | {"PYTGP_INSTRUCTIONS": cap}
    command = [sys.executable, "-c", FIT, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_a_cap_gives_the_bits_of_a_processor_that_has_no_more():
    capped = run("Baseline").stdout
    assert capped.startswith("baseline ")
    assert capped == run("", "2").stdout


@pytest.mark.parametrize("cap", ["avx2", "avx512"])
def test_a_cap_never_goes_beyond_the_processor(cap):
    lanes = {"baseline": 2, "avx2": 4, "avx512": 8}
    assert lanes[run(cap).stdout.split()[0]] == min(lanes[cap], _core.widest_lanes())


def test_an_unknown_cap_is_refused():
    assert "PYTGP_INSTRUCTIONS is 'sse9'; use baseline, avx2, avx512" in run("sse9").stderr
