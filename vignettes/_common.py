"""Command line and figure output shared by the vignettes."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

plt.switch_backend("agg")  # The vignettes only write files, so they need no display.


def arguments(description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the options that every vignette takes."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "--out", type=Path, default=Path("figures"), help="folder for the PNG files (figures/)"
    )
    parser.add_argument("--quick", action="store_true", help="short chains, for a first look")
    return parser


def save(figure: Figure, out: Path | str, name: str) -> Path:
    """Write the figure to ``out/name.png``, close it and return the path."""
    path = Path(out) / f"{name.removesuffix('.png')}.png"
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
    plt.close(figure)
    print(f"wrote {path}")
    return path
