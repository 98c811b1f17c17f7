"""What a generator gives depends on its state, and on nothing else."""

import numpy as np
import pytest

import pytgp

X = np.random.default_rng(0).random((30, 2))
QUICK = {"model": pytgp.blm, "BTE": (0, 4, 1), "verb": 0}
CALLS = {
    "lhs": lambda rng: pytgp.lhs(5, [(0, 1)], seed=rng),
    "lhs of a dict": lambda rng: pytgp.lhs(5, {"a": (0.0, 1.0)}, seed=rng)["a"],
    "sens": lambda rng: pytgp.sens(X, np.sin(X).sum(axis=1), 16, seed=rng, **QUICK).sens.S,
    "optimiser": lambda rng: (
        pytgp.optim_step_tgp(lambda x: np.sin(x).sum(axis=1), [(0, 1)] * 2, seed=rng, **QUICK).X
    ),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_only_the_state_of_a_generator_counts(call):
    first, restored, advanced = map(np.random.default_rng, (1, 2, 1))
    restored.bit_generator.state = first.bit_generator.state
    advanced.random()
    expected = call(first)
    np.testing.assert_array_equal(call(restored), expected)
    assert not np.array_equal(call(advanced), expected)
    assert not np.array_equal(call(first), expected)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_generator_needs_no_seed_sequence(call):
    one, other = (np.random.Generator(np.random.Philox(key=1)) for _ in range(2))
    np.testing.assert_array_equal(call(one), call(other))
