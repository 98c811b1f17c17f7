"""Whole searches on the two-input exponential, run by the vignettes' own code."""

import importlib
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def vignette(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "vignettes")
    return importlib.import_module


@pytest.mark.parametrize("seeds", [2, pytest.param(10, marks=pytest.mark.slow)])
def test_adaptive_sampling_beats_a_latin_hypercube(vignette, seeds):
    script = vignette("adaptive_sampling")
    results = [script.compare(80, (500, 1500, 10), seed) for seed in range(seeds)]
    assert {fit.n for fits in results for fit in fits} == {80}
    adaptive, hypercube = np.mean([[*map(script.error, fits)] for fits in results], axis=0)
    assert adaptive < hypercube


@pytest.mark.parametrize("seeds", [1, pytest.param(10, marks=pytest.mark.slow)])
def test_the_optimiser_finds_the_minimum(vignette, seeds):
    script = vignette("optimisation")
    for seed in range(seeds):
        best = script.search(20, (300, 900, 4), seed)[-1].progress
        assert np.linalg.norm(best.x - [-np.sqrt(0.5), 0]) < 0.05
        assert best.z == pytest.approx(-np.sqrt(0.5 / np.e), abs=0.005)
