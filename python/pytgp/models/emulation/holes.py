"""Whether the data leave holes, which a fit will be asked to fill."""

import math

import numpy as np

from pytgp.engine.misfit.pilot import thinned
from pytgp.engine.training import Training

_SITES = 200_000
_PROBES = 1000
_EXPECTED_SITES = 10  # in a ball that counts as a hole if it is empty


def share_in_holes(training: Training) -> float:
    """Return the share of points between two sites that lie in a hole.

    That is a ball with no site, where an even design would have ten. In many inputs such a ball is
    as wide as the data, so there are none.
    """
    from scipy.spatial import KDTree

    sites = training.sites[thinned(np.arange(len(training.sites)), _SITES)]
    sites = sites[:, training.numeric_columns]
    # An input with a few values is set to them, and is not asked for in between.
    sites = sites[:, [len(np.unique(column)) > 20 for column in sites.T]]
    if (d := sites.shape[1]) == 0:
        return 0
    sites = np.unique(sites, axis=0)
    rng = np.random.default_rng(0)
    first, second = sites[rng.integers(len(sites), size=(2, _PROBES))]
    probes = first + rng.random((_PROBES, 1)) * (second - first)
    log_ball = d / 2 * math.log(math.pi) - math.lgamma(d / 2 + 1)
    radius = math.exp((math.log(_EXPECTED_SITES / len(sites)) - log_ball) / d)
    return float(np.mean(KDTree(sites).query(probes)[0] > radius))
