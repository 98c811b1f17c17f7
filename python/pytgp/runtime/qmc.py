"""Points in the unit cube from `scipy.stats.qmc` that follow the state of a generator."""

import numpy as np

from pytgp._types import FloatArray


def latin_hypercube(count: int, inputs: int, rng: np.random.Generator) -> FloatArray:
    """Return a Latin hypercube of shape (count, inputs)."""
    from scipy.stats import qmc

    return qmc.LatinHypercube(inputs, rng=_seeded_from(rng)).random(count)


def sobol_points(count: int, inputs: int, rng: np.random.Generator) -> FloatArray:
    """Return the first `count` points of a scrambled Sobol' sequence."""
    from scipy.stats import qmc

    return qmc.Sobol(inputs, rng=_seeded_from(rng)).random_base2((count - 1).bit_length())[:count]


def _seeded_from(rng: np.random.Generator) -> np.random.Generator:
    # SciPy spawns from a generator's seed sequence, which some lack, and ignores its state.
    return np.random.default_rng(rng.integers(2**32, size=4))
