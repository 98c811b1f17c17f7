"""The checks of simple arguments."""

import numpy as np
import pytest

from pytgp.runtime import checks


@pytest.mark.parametrize("value", [3, 3.0, np.int8(3), np.float32(3), np.array(3)])
def test_whole_takes_any_whole_number(value):
    result = checks.whole(value, "R")
    assert result == 3
    assert type(result) is int


@pytest.mark.parametrize("value", [-1, 2.5, 2**31, 10**400, np.nan, np.inf])
def test_whole_refuses_a_bad_value(value):
    with pytest.raises(ValueError, match=r"^R must"):
        checks.whole(value, "R")


@pytest.mark.parametrize("value", [True, np.True_, "3", None, [3], 3j, np.timedelta64(3)])
def test_whole_refuses_a_bad_type(value):
    with pytest.raises(TypeError, match=r"^R must"):
        checks.whole(value, "R")


@pytest.mark.parametrize("value", ["False", None, 2, 0.5, np.nan, "1", np.array([True, False])])
def test_flag_does_not_guess(value):
    assert checks.flag(np.True_, "zcov") is True
    with pytest.raises(TypeError, match="zcov"):
        checks.flag(value, "zcov")


@pytest.mark.parametrize("kind", [int, float, np.int8])
def test_flag_takes_0_and_1(kind):
    assert checks.flag(kind(0), "m0r1") is False
    assert checks.flag(kind(1), "m0r1") is True


@pytest.mark.parametrize("value", ["12", {1, 2}, {1: 2, 3: 4}, None, [[1, 2], [3, 4]], [1, "2"]])
def test_numbers_needs_an_ordered_flat_sequence(value):
    with pytest.raises(TypeError, match="gd"):
        checks.numbers(value, "gd", 2)


def test_numbers_names_the_bad_item():
    with pytest.raises(ValueError, match=r"gd\[1\] must be finite"):
        checks.numbers(np.array([1, np.nan]), "gd")


def test_generator_repeats_for_a_seed_and_passes_a_generator_on():
    assert checks.generator(2**70).random() == np.random.default_rng(2**70).random()
    rng = np.random.default_rng(1)
    assert checks.generator(rng) is rng
    for seed in (-1, 1.5, "1", True, np.random.RandomState(1)):
        with pytest.raises((TypeError, ValueError), match="seed"):
            checks.generator(seed)


@pytest.mark.parametrize("value", [(0, 1, 1), (10, 21, 4), np.array([1e3, 4e3, 3])])
def test_bte_takes_any_schedule_that_keeps_a_sample(value):
    assert checks.bte(value) == tuple(value)


@pytest.mark.parametrize(
    "value", [(10, 10, 1), (20, 10, 1), (0, 5, 6), (0, 5, 0), (-1, 5, 1), (0, 2**31, 1), (1, 5), 9]
)
def test_bte_refuses_the_rest(value):
    with pytest.raises(ValueError, match="BTE"):
        checks.bte(value)
