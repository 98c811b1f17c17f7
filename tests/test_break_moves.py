"""break_moves.py is too slow for every run, so this keeps its faults in step with the core."""

import runpy
from pathlib import Path

import pytest

TESTS = Path(__file__).parent
FAULTS = runpy.run_path(str(TESTS / "break_moves.py"))["FAULTS"]


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_has_one_place_in_the_core(name):
    file, correct, _, _ = FAULTS[name]
    assert (TESTS.parent / "cpp" / file).read_text().count(correct) == 1
