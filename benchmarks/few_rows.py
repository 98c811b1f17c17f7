"""`emulate` on 200 synthetic rows of ten kinds, beside the better of two GP packages.

The score is that of heldout.py, on 500 other rows; each line pools three sets of data. The RMSE
is that of the mean, over the lesser of the peers'.
"""

import warnings
from collections.abc import Callable

import numpy as np

from heldout import measure, ours, theirs

ROWS, NEW_ROWS = 200, 500
Surface = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def circuit(U: np.ndarray, _: np.random.Generator) -> np.ndarray:
    """The mid-point voltage of a push-pull circuit."""
    low, high = np.array([[50, 25, 0.5, 1.2, 0.25, 50], [150, 70, 3, 2.5, 1.2, 300]])
    b1, b2, feedback, c1, c2, gain = (low + U * (high - low)).T
    load = gain * (c2 + 9)
    base = (12 * b2 / (b1 + b2) + 0.74) * load + 11.35 * feedback + 0.74 * feedback * load / c1
    return base / (load + feedback)


def ishigami(U: np.ndarray, _: np.random.Generator) -> np.ndarray:
    x, y, z = (np.pi * (2 * U - 1)).T
    return np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2


def queue(U: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return rng.gamma(8, (1 + U[:, 1]) / (1.05 - U[:, 0] * (0.5 + U[:, 2] / 2)))


CASES: dict[str, tuple[int, Surface]] = {
    "circuit, no noise": (6, circuit),
    "Ishigami, no noise": (3, ishigami),
    "kinks, no noise": (4, lambda U, _: np.prod(abs(4 * U - 2) + np.array([0, 1, 4.5, 9]), axis=1)),
    "a narrow peak": (2, lambda U, rng: rng.normal(np.exp(-90 * ((U - 0.3) ** 2).sum(1)), 0.02)),
    "two regimes": (3, lambda U, rng: rng.normal(np.sin(9 * U[:, 0]) * (U[:, 1] > 0.4), 0.1)),
    "a round cliff": (2, lambda U, rng: rng.normal(1.0 * ((U**2).sum(1) < 0.5), 0.1)),
    "waiting times": (3, queue),
    "wild rows": (2, lambda U, rng: np.cos(5 * U.prod(1)) + 0.1 * rng.standard_t(1.5, len(U))),
    "much noise": (5, lambda U, rng: rng.normal(U[:, 0] + np.sin(4 * U[:, 1]), 1)),
    "idle inputs": (15, lambda U, rng: rng.normal(np.sin(5 * U[:, 0] * U[:, 1]) + U[:, 2], 0.1)),
}


def main() -> None:
    warnings.simplefilter("ignore")
    print("| data | inputs | score ratio | RMSE ratio | coverage | time (s) | the peer's (s) |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    for name, (inputs, surface) in CASES.items():
        splits = []
        for rng in map(np.random.default_rng, (1, 2, 3)):
            U = rng.random((ROWS + NEW_ROWS, inputs))
            splits.append(tuple(np.split(np.column_stack([U, surface(U, rng)]), [ROWS])))
        found = measure(ours("emulate", {}), splits)
        peers = [measure(theirs(peer), splits) for peer in ("sklearn", "gpboost-1.5")]
        best = min(peers, key=lambda figures: figures["score"])
        print(
            f"| {name} | {inputs} | {found['score'] / best['score']:.2f} | "
            f"{found['RMSE'] / min(figures['RMSE'] for figures in peers):.2f} | "
            f"{found['coverage of 90%']:.2f} | {found['seconds'] / 3:.1f} | "
            f"{best['seconds'] / 3:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
