"""Student's weights against their posterior, found by weighting draws from their prior."""

import numpy as np
import pytest
from scipy import special, stats

import dense
from problems import Problem
from significance import assert_means

RANGE, NUGGET, DF, CHAINS = 0.5, 0.05, 3.0, 30
X, Z = np.linspace(0, 1, 5)[:, None], np.array([0, 0.1, 2, 0.2, 0.3])


def held_at(value):
    return (1e6, 1e6 / value) * 2


@pytest.mark.parametrize("neighbours", [(), (2, 2, 0)], ids=["dense", "neighbours"])
def test_the_weights_have_their_exact_posterior(neighbours):
    """The wild row is first in the order, so only the other rows' terms can tell that it is."""
    fixed = {"d_p": held_at(RANGE), "nug_p": held_at(NUGGET), "tree": (0, 1), "bprior": "b0not"}
    problem = Problem(X, Z, constant_mean=True, df=DF, neighbours=neighbours, **fixed)
    # The prior's tails are too thin to reach the posterior, so the logs come from a wider one.
    logs = 1.6 * special.logit(stats.qmc.Sobol(len(X), seed=0).random_base2(18)) - 1
    log_weights = DF / 2 * (logs - np.exp(logs)) - stats.logistic.logpdf(logs, -1, 1.6)
    noise = NUGGET * np.exp(-logs.clip(-20, 8))
    K = problem.kernel(np.array([RANGE]), [0], X, X) + noise[:, None] * np.eye(len(X))
    if neighbours:
        K = problem.vecchia.approximate(K, X, np.ones(len(X)))
    evidence = dense.log_marginal(K, problem.features(X), Z, np.zeros(1), np.eye(1), problem.s2_p)
    exact = special.softmax(evidence + log_weights.sum(axis=1)) @ logs

    start = problem.sample(ranges=np.full((1, 1), RANGE), nugget_excess=np.full((1, 1), NUGGET))
    samples, _ = problem.run(np.random.default_rng(1), CHAINS, 0, 1100, 10, start=start)
    found = np.log(samples["precisions"]).reshape(CHAINS, -1, len(X))[:, 100:].mean(axis=1)
    assert_means(dict(enumerate(found.T)), dict(enumerate(exact)), largest_error=0.06)
    assert exact[2] < exact[0] - 1
