"""The motorcycle data."""

from importlib.resources import files

import numpy as np

from pytgp._types import FloatArray


def load_mcycle() -> tuple[FloatArray, FloatArray]:
    """Load the motorcycle accident data of Silverman (1985).

    Returns
    -------
    X : ndarray of shape (133, 1)
        Time after the impact, in milliseconds. Some times repeat.
    Z : ndarray of shape (133,)
        Acceleration of the head, in g.
    """
    text = (files("pytgp") / "data" / "mcycle.csv").read_text(encoding="utf-8")
    table = np.loadtxt(text.splitlines(), delimiter=",", skiprows=1)
    return table[:, :1].copy(), table[:, 1].copy()
