"""BLAS has one thread while we compute, and the user's number afterwards."""

import ctypes
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from threadpoolctl import ThreadpoolController, threadpool_info, threadpool_limits

import pytgp
from kept_fits import X, Z, fit_mcycle
from pytgp.engine.lapack import fill_table
from pytgp.runtime import blas
from pytgp.runtime.blas import one_blas_thread


def counts():
    return {found["num_threads"] for found in threadpool_info() if found["user_api"] == "blas"}


@pytest.fixture(params=["set and left", "held by the main thread"])
def three_threads(request):
    """The user's setting. threadpoolctl 3.8 obeys no other thread while the main one holds it."""
    before = threadpool_info()
    with ExitStack() as stack:
        if request.param == "set and left":
            with ThreadPoolExecutor(1) as pool:
                pool.submit(threadpool_limits, 3, "blas").result()
        else:
            stack.enter_context(threadpool_limits(3, "blas"))
        if counts() != {3}:
            pytest.skip("this BLAS has no setting for the whole process")
        yield
    with threadpool_limits():
        threadpool_limits(before)


def test_the_last_call_to_end_lifts_the_limit_on_whichever_thread(three_threads):
    with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
        first, second = one_blas_thread(), one_blas_thread()
        one.submit(first.__enter__).result()
        assert counts() == {1}
        other.submit(second.__enter__).result()
        one.submit(first.__exit__, None, None, None).result()
        assert counts() == {1}
        other.submit(second.__exit__, None, None, None).result()
        assert counts() == {3}


def test_folds_and_fits_on_threads_give_the_setting_back(three_threads):
    pytgp.cross_validate("bgp", X, Z, 4, BTE=(10, 30, 2), threads=2, verb=0)
    assert counts() == {3}
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda rounds: fit_mcycle(BTE=(0, rounds, 1), threads=1), [10, 60]))
        assert counts() == {3}


def test_an_error_gives_the_setting_back(three_threads):
    with pytest.raises(KeyboardInterrupt), one_blas_thread():
        raise KeyboardInterrupt
    assert counts() == {3}


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_process_forked_meanwhile_is_not_limited_for_ever(three_threads):
    with one_blas_thread():
        if (child := os.fork()) == 0:
            os._exit(max(counts()))
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 3


def libraries_on_macos(**accelerate):
    """The libraries found where threadpoolctl sees none, and Accelerate has these functions."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blas, "sys", SimpleNamespace(platform="darwin"))
        patch.setattr(blas, "ctypes", SimpleNamespace(CDLL=lambda _: SimpleNamespace(**accelerate)))
        patch.setattr(
            ThreadpoolController, "select", lambda *_, **__: SimpleNamespace(lib_controllers=[])
        )
        return blas._libraries.__wrapped__()


def test_an_accelerate_with_no_switch_is_left_alone():
    assert libraries_on_macos() == []


@pytest.fixture(params=["openblas", "mkl", "accelerate"])
def per_thread_limits(request, monkeypatch):
    """A stand-in for a BLAS that keeps a limit for each thread. Gives the limits, by thread."""
    limits = {}

    @ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int)
    def set_here(count):
        before = limits.get(threading.get_native_id(), 0)
        limits[threading.get_native_id()] = count
        return before

    code = SimpleNamespace(
        MKL_Set_Num_Threads_Local=set_here,
        omp_set_num_threads=set_here,
        omp_get_max_threads=lambda: limits.get(threading.get_native_id(), 8),
    )
    found = SimpleNamespace(internal_api=request.param, threading_layer="openmp", dynlib=code)
    with monkeypatch.context() as patch:
        if request.param == "accelerate":
            libraries = libraries_on_macos(
                BLASSetThreading=set_here,
                BLASGetThreading=lambda: limits.get(threading.get_native_id(), 0),
            )
        else:
            libraries = [blas._library(found)]
        patch.setattr(blas, "_libraries", lambda: libraries)
        fill_table()
        yield limits
    fill_table()


def test_a_limit_for_each_thread_reaches_the_threads_of_the_core(per_thread_limits):
    fit, caller = fit_mcycle(BTE=(0, 2, 1)), threading.get_native_id()
    per_thread_limits.clear()
    per_thread_limits[caller] = 5
    with one_blas_thread():
        assert per_thread_limits == {caller: 1}
    fit.posterior.means(X.reshape(-1, 1), threads=3)
    assert per_thread_limits.pop(caller) == 5
    assert list(per_thread_limits.values()) == [1, 1, 1]
