"""The same seed gives the same bits wherever the chains and folds run."""

import multiprocessing
import os
import threading
import time
import warnings
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

import pytgp
from kept_fits import AT_X, AT_XX, X, Z, assert_same_fit, fit_mcycle
from pytgp.runtime.executors import raise_if_cancelled, run_tasks


@pytest.fixture(scope="module", params=["threads", "fork", "spawn", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    elif request.param == "dask":
        distributed = pytest.importorskip("distributed")
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with (
            distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client
    else:
        if request.param not in multiprocessing.get_all_start_methods():
            pytest.skip(f"this system cannot {request.param}")
        reference()  # so that a fork copies a process that has used the core
        with ProcessPoolExecutor(2, multiprocessing.get_context(request.param)) as pool:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", DeprecationWarning)  # of fork, from Python 3.12
                pool.submit(int).result()
            yield pool


def run_everything(**where):
    ladder = pytgp.default_itemps(m=3, k_min=0.5)
    fit = fit_mcycle(pytgp.btgpllm, R=3, linburn=True, itemps=ladder, improv=True, **where)
    quick = {"BTE": (20, 60, 2), "seed": 2, "verb": 0}
    updated = fit.update([70.0], [0.0], **quick, **where)
    return fit, updated, pytgp.cross_validate(pytgp.btgp, X, Z, 3, **quick, **where)


@cache
def reference():
    return run_everything(threads=1)


def assert_same_as_reference(**where):
    fit, updated, scores = run_everything(**where)
    assert_same_fit(fit, reference()[0])
    assert_same_fit(updated, reference()[1])
    np.testing.assert_equal(vars(scores), vars(reference()[2]))


@pytest.mark.parametrize("threads", [2, 3, 8])
def test_any_number_of_threads_gives_the_same_bits(threads):
    assert_same_as_reference(threads=threads)


def test_any_executor_gives_the_same_bits(executor):
    assert_same_as_reference(executor=executor)


def assert_same_prediction(one, other):
    for name in (*AT_XX, *AT_X, "ZZ_quantiles"):
        np.testing.assert_array_equal(getattr(one, name), getattr(other, name), err_msg=name)


def test_any_executor_predicts_the_same_bits(executor):
    fit = fit_mcycle(noise_scale=1 + np.arange(len(X)) % 3, errors="student")
    points = np.append(np.linspace(0, 60, 300), np.nan)
    asked = {"quantiles": 0.3, "pred_n": True, "improv": (1, 4), "noise_scale": points + 1}
    here, there = fit.predict(points, **asked), fit.predict(points, executor=executor, **asked)
    assert_same_prediction(here, there)
    np.testing.assert_equal(vars(here.improv), vars(there.improv))


class CountsPickling:
    count = 0

    def __reduce__(self):
        self.count += 1
        return str, ("shared",)


def test_the_executor_of_a_dask_client_sends_shared_data_once_and_keeps_its_options():
    distributed = pytest.importorskip("distributed")

    def where(shared):
        return shared, distributed.get_worker().name

    def times_pickled(executor, tasks):
        shared = CountsPickling()
        assert run_tasks(executor, where, [()] * tasks, shared=shared) == [("shared", 1)] * tasks
        return shared.count

    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    in_process = {"processes": False, "protocol": "tcp://"}
    with (
        distributed.LocalCluster(
            n_workers=3, threads_per_worker=1, **local, **in_process
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        executor = client.get_executor(workers=[1], pure=True)
        assert times_pickled(executor, 8) == times_pickled(executor, 1) > 0
        used = [name for name, worker in cluster.workers.items() if worker.state.executed_count]
        assert used == [1]


def test_a_prediction_outlives_the_loss_of_a_worker():
    distributed = pytest.importorskip("distributed")

    class DieOnce(distributed.WorkerPlugin):
        """Ends its worker's process once that holds results, which must then be made again."""

        def __init__(self, victim):
            self.victim, self.finished = victim, 0

        def transition(self, key, start, finish, **_):
            self.finished += start == "executing" and finish == "memory"
            if self.finished == 3 and os.getpid() == self.victim:
                os._exit(1)

    rows = np.random.default_rng(0).random((1500, 2))
    options = {"neighbors": (10, 40), "BTE": (10, 20, 2), "pred_n": False, "seed": 1, "verb": 0}
    fit = pytgp.bgp(rows, np.sin(9 * rows[:, 0]) + rows[:, 1] ** 2, **options)
    points = np.random.default_rng(1).random((6000, 2))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.run(pytgp.build_info)  # so that both have imported it, and both get tasks
        victim = min(client.run(os.getpid).values())
        client.register_plugin(DieOnce(victim))
        found = fit.predict(points, executor=client)
        assert victim not in client.run(os.getpid, on_error="ignore").values()
    assert_same_prediction(found, fit.predict(points))


def test_results_come_in_order_and_errors_come_back(executor):
    counts = []
    assert run_tasks(executor, pow, [(2, k) for k in range(5)], counts.append) == [1, 2, 4, 8, 16]
    assert counts == [1, 2, 3, 4, 5]
    with pytest.raises(ZeroDivisionError):
        run_tasks(executor, divmod, [(1, 1), (1, 0)])


def test_chains_and_folds_really_go_to_the_executor():
    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *arguments):
            self.tasks += 1
            return super().submit(*arguments)

    with Counting(1) as pool:
        fit = fit_mcycle(R=3, executor=pool)
        assert pool.tasks == 3
        pytgp.cross_validate("blm", X, Z, 4, BTE=(0, 10, 1), executor=pool)
        assert pool.tasks == 7
    assert len(np.unique(fit.log_posterior[:, -1])) == 3


def test_an_error_stops_the_running_tasks():
    running, stopped = threading.Event(), threading.Event()

    def task(fails):
        if fails:
            running.wait(10)
            raise OSError("failed")
        running.set()
        try:
            for _ in range(1000):
                time.sleep(0.01)
                raise_if_cancelled()
        except CancelledError:
            stopped.set()

    with ThreadPoolExecutor(2) as pool, pytest.raises(OSError, match="failed"):
        run_tasks(pool, task, [(False,), (True,)])
    assert stopped.is_set()


def test_other_things_are_not_executors():
    with pytest.raises(TypeError, match="executor"):
        fit_mcycle(executor="dask")


def test_waiting_takes_no_lock_that_ctrl_c_could_leave_held(monkeypatch):
    caller, enter, taken = threading.get_ident(), threading.Condition.__enter__, []
    is_waiting = threading.Event()

    def counted(condition):
        if threading.get_ident() == caller:
            taken.append(condition)
        return enter(condition)

    def locks_taken_meanwhile(is_last):
        if not is_last:
            return None
        assert is_waiting.wait(30)
        before = len(taken)
        time.sleep(0.1)
        return len(taken) - before

    monkeypatch.setattr(threading.Condition, "__enter__", counted)
    with ThreadPoolExecutor(2) as pool:
        tasks = [(False,), (True,)]
        assert run_tasks(pool, locks_taken_meanwhile, tasks, lambda _: is_waiting.set())[1] == 0
