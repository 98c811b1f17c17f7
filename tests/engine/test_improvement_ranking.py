import numpy as np
import pytest

import pytgp

RUN = {"BTE": (200, 600, 4), "verb": 0, "seed": 1}
X = np.array([0, 0.05, 0.1, 0.15, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.85, 0.9, 0.95, 1])
Z = np.cos(4 * np.pi * X)  # two equal valleys, at 0.25 and 0.75, with no run in either
XX = np.linspace(0, 1, 81)


@pytest.fixture(scope="module")
def fit():
    # A rough kernel leaves it open which valley is the deeper.
    rough = {"corr": "matern", "nu": 0.5, "nug_p": 0, "gd": (1e-6, 0.05)}
    return pytgp.bgp(X, Z, XX, improv=(1, 5), **rough, **RUN)


def test_the_first_rank_has_the_largest_expected_improvement(fit):
    assert sorted(fit.improv.rank[fit.improv.rank > 0]) == [1, 2, 3, 4, 5]
    assert fit.improv.rank[fit.improv.improv.argmax()] == 1


def test_a_copy_of_the_best_candidate_adds_nothing_to_the_batch(fit):
    result = fit.predict([0.25, 0.25, 0.83, 0.5], improv=True).improv
    assert result.improv[1] > result.improv[2]
    assert list(result.rank[2:]) == [2, 4]


def test_each_rank_adds_about_the_most_in_independent_draws(fit):
    gains = np.maximum(Z.min() - fit.sample(XX, 4000, seed=2), 0)

    def is_near_best(row, batch):
        values = np.maximum(gains, gains[:, batch].max(axis=1, keepdims=True))
        shortfall = values[:, values.mean(axis=0).argmax()] - values[:, row]
        # Three standard errors: the ranking rests on 1,000 draws, and this check on 4,000.
        return shortfall.mean() <= 3 * shortfall.std() * np.sqrt(1 / 1000 + 1 / 4000)

    ranked = [np.flatnonzero(fit.improv.rank == rank)[0] for rank in range(1, 6)]
    assert all(is_near_best(ranked[size], ranked[:size]) for size in range(1, 5))
    best = ranked[0]
    assert not is_near_best(best + 1, [best]), "the check must tell a neighbour from a good choice"


@pytest.mark.parametrize("improv", [True, 2])
def test_every_candidate_is_ranked_unless_a_count_is_given(fit, improv):
    assert sorted(fit.predict(XX, improv=improv).improv.rank) == list(range(1, 82))


def test_ranks_do_not_depend_on_threads(fit):
    one, two = (fit.predict(XX, improv=True, threads=n).improv.rank for n in (1, 2))
    assert np.array_equal(one, two)


@pytest.mark.parametrize("name", ["improv", "Ds2x"])
def test_design_criteria_need_candidates(name):
    with pytest.raises(ValueError, match=f"{name}.*XX"):
        pytgp.btgp(X, Z, **{name: True}, **RUN)


@pytest.mark.parametrize("improv", [(1, 82), -1, 1.5, (1, 2, 3)])
def test_a_bad_improv_is_refused(fit, improv):
    with pytest.raises(ValueError, match="improv"):
        fit.predict(XX, improv=improv)
