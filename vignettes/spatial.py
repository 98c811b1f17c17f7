"""A large map with gaps, filled by a treed GP with nearest-neighbour leaves.

The data are synthetic: smooth lowland to the west, and rough upland to the east.
"""

import matplotlib.pyplot as plt
import numpy as np

import pytgp
from _common import arguments, save


def field(side: int, nu: float, length: float, rng: np.random.Generator) -> np.ndarray:
    """A Matern field on a grid, from its spectrum."""
    frequency = 2 * np.pi * np.fft.fftfreq(2 * side, 1 / side)
    spectrum = (length**-2 + np.add.outer(frequency**2, frequency**2)) ** (-(nu + 1) / 2)
    values = np.fft.ifft2(spectrum * np.fft.fft2(rng.normal(size=spectrum.shape))).real
    return values[:side, :side] / values.std()


def main() -> None:
    """Run the example."""
    options = arguments(__doc__).parse_args()
    side, BTE = (80, (60, 80, 5)) if options.quick else (320, (200, 300, 10))
    rng = np.random.default_rng(1)
    east, north = np.meshgrid(*[np.linspace(0, 1, side)] * 2)
    height = field(side, 2.5, 0.1, rng) + (east > 0.55) * (1 + field(side, 0.5, 0.1, rng))
    height += rng.normal(0, 0.02, height.shape)
    seen = field(side, 1.5, 0.015, rng) < 0.9

    def places(chosen: np.ndarray) -> dict[str, np.ndarray]:
        return {"east": east[chosen], "north": north[chosen]}

    rough = {"neighbors": 30, "corr": "maternsep", "nu": 0.5}
    run = {"BTE": BTE, "pred_n": False, "seed": 1}
    print(f"{seen.sum():,} rows to fit, {(~seen).sum():,} to fill")
    for model in (pytgp.bgp, pytgp.btgp):
        fit = model(places(seen), height[seen], places(~seen), **rough, **run)
        for name, part in ("west", east[~seen] <= 0.55), ("east", east[~seen] > 0.55):
            truth = height[~seen]
            error = np.sqrt(np.mean((fit.ZZ_mean - truth)[part] ** 2))
            inside = np.mean(((fit.ZZ_q1 < truth) & (truth < fit.ZZ_q2))[part])
            print(f"{model.__name__}, {name}: RMSE {error:.3f}; the 90% band covers {inside:.0%}")

    filled, width = height.copy(), np.full_like(height, np.nan)
    filled[~seen], width[~seen] = fit.ZZ_mean, fit.ZZ_q
    panels = {
        "synthetic data": np.where(seen, height, np.nan),
        "filled by btgp": filled,
        "width of the 90% band": width,
    }
    figure, axes = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
    for ax, (title, values) in zip(axes, panels.items(), strict=True):
        colours = "magma" if values is width else "viridis"
        figure.colorbar(ax.pcolormesh(east, north, values, cmap=colours), ax=ax)
        ax.set(title=title, xlabel="east", ylabel="north", aspect=1)
    pytgp.mapT(fit, add=True, lwd=1, ax=axes[2])
    save(figure, options.out, "spatial")


if __name__ == "__main__":
    main()
