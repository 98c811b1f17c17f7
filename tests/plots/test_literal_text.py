"""Names and levels are drawn as they are, whatever matplotlib would make of them."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.backends.backend_svg import RendererSVG

import pytgp

DEPTH, COST, BAND, RESPONSE = "_depth", "$a$ cost", "$$ band", "$ in $$ out $"
LEVELS = ["$$", "$10-$20", r"a\$b"]
QUICK = {"BTE": (100, 120, 2), "seed": 1, "verb": 0}
rng = np.random.default_rng(0)
X = {DEPTH: rng.random(60), COST: rng.random(60), BAND: LEVELS * 20}
Z = {RESPONSE: X[DEPTH] + np.tile([0, 5, 10], 20) + rng.normal(0, 0.1, 60)}

# Each plot, and some of the text that it must show.
PLOTS = {
    "perspective": (
        lambda fit: fit.plot(slice={BAND: "$$"}, layout="surf", gridlen=3),
        [COST, RESPONSE, f"{RESPONSE} mean", f"{BAND} = $$"],
    ),
    "image": (
        lambda fit: fit.plot(proj=(COST, BAND), layout="surf", gridlen=3),
        [COST, BAND, RESPONSE, *LEVELS],
    ),
    "curve": (lambda fit: fit.plot(proj=BAND, layout="surf"), [BAND, RESPONSE, *LEVELS]),
    "partition": (
        lambda fit: pytgp.mapT(fit, slice={DEPTH: 0.5, COST: 0.5}).figure,
        [RESPONSE, *LEVELS, f"{DEPTH} = 0.5, {COST} = 0.5"],
    ),
    "indices": (lambda fit: fit.sens.plot(maineff=False), [DEPTH, COST, BAND]),
    "all effects": (lambda fit: fit.plot(layout="sens"), [RESPONSE]),
    "one effect": (lambda fit: fit.plot(layout="sens", maineff=[BAND]), [BAND, RESPONSE, *LEVELS]),
    "trace": (pytgp.plot_trace, [f"mean {RESPONSE} at one point"]),
    "calibration": (
        lambda _: pytgp.cross_validate("btlm", X, Z, 2, **QUICK).plot(),
        [f"predicted {RESPONSE}", f"held-out {RESPONSE}"],
    ),
}


@pytest.fixture(scope="module")
def fit():
    return pytgp.sens(X, Z, 16, model=pytgp.btlm, **QUICK)


def shown(figure):
    """Save the figure, and return the lines that were drawn as plain text and as formulas."""
    plain, formulas = [], []

    def record(self, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        (formulas if ismath else plain).append(text)

    figure.set_layout_engine("none")  # or it is drawn twice
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(RendererSVG, "draw_text", record)
        figure.savefig(io.StringIO(), format="svg")
    return plain, formulas


@pytest.mark.parametrize("parse_math", [True, False])
@pytest.mark.parametrize(("draw", "expected"), PLOTS.values(), ids=PLOTS)
def test_text_stays_text(fit, draw, expected, parse_math):
    with plt.rc_context({"text.parse_math": parse_math}):
        figure = draw(fit)
    with plt.rc_context({"text.parse_math": not parse_math}):
        plain, formulas = shown(figure)
    assert set(expected) <= set(plain)
    assert not formulas


def test_a_tree_shows_its_levels(fit):
    plain, _ = shown(pytgp.tgp_trees(fit, "map"))
    assert set(plain) & {f"{BAND} ≠ {level}" for level in LEVELS}


def test_the_legend_names_every_input(fit):
    figure = fit.sens.plot()
    for ax in figure.axes[1:]:
        ax.remove()
    assert {DEPTH, COST, BAND} <= set(shown(figure)[0])


@pytest.mark.parametrize("parse_math", [True, False])
def test_axes_made_under_other_settings(fit, parse_math):
    with plt.rc_context({"text.parse_math": parse_math}):
        ax = plt.subplot()
    with plt.rc_context({"text.parse_math": not parse_math}):
        plain, _ = shown(fit.plot(proj=(COST, BAND), layout="surf", gridlen=3, ax=ax))
    assert {COST, BAND, RESPONSE, f"{RESPONSE} mean", *LEVELS} <= set(plain)


def test_the_callers_own_labels_may_be_formulas(fit):
    figure = fit.plot(proj=COST, layout="surf", main=r"$\alpha$", xlab="$x_1$")
    figure.axes[0].set_ylabel("$y^2$")
    _, formulas = shown(figure)
    assert {"$x_1$", "$y^2$", r"$\alpha$ \$ in \$\$ out \$ mean and 90% interval"} == set(formulas)
