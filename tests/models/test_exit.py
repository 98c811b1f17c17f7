"""Python may exit while daemon threads are in the core. Each case runs in a process of its own."""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import atexit, os, sys, threading, time
at_exit = []
atexit.register(lambda: [call() for call in at_exit])  # runs after any handler of pytgp's
import numpy as np
import pytgp

X, Z = pytgp.datasets.load_mcycle()
ENDLESS = dict(BTE=(10**8, 10**8 + 10, 1), verb=0)
fit = pytgp.bgp(X, Z, BTE=(0, 100, 1), seed=1, verb=0)

class SlowToFinalise:
    # So that every thread asks for the GIL while Python is finalising.
    def __del__(self, sleep=time.sleep):
        sleep(0.15)
sys.modules["slow"] = SlowToFinalise()

def repeat(call):
    def loop():
        while True:
            call()
    threading.Thread(target=loop, daemon=True).start()
    time.sleep(0.3)
"""

SAMPLING = "repeat(lambda: pytgp.btgp(X, Z, R=2, threads=2, **ENDLESS))"
CASES = {
    "sampling": SAMPLING,
    "in LAPACK": "repeat(lambda: pytgp.bgp(np.arange(1500), np.sin(np.arange(1500)), **ENDLESS))",
    "prediction": "repeat(lambda: fit.predict(np.linspace(0, 60, 10**6), threads=2))",
    "short calls": """
repeat(lambda: fit.predict(X[:2], threads=1))
strided = np.random.rand(3, 100, 400)[:, :, ::2]  # NumPy releases the GIL to copy it
repeat(lambda: pytgp._core.summarise(strided, np.full(100, 0.01), [], np.ones((2, 1)), 0, 0.0, 1))
""",
}


def run(script):
    command = [sys.executable, "-c", f"{PRELUDE}{script}\nsys.exit(7)"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=30, check=False)
    assert done.returncode == 7, done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("script", CASES.values(), ids=CASES)
def test_the_exit_status_is_the_programs_own(script):
    run(script)


def test_an_exit_handler_may_still_use_the_core_on_any_thread():
    script = """
go = threading.Event()
thread = threading.Thread(target=lambda: go.wait() and print(len(fit.predict(X[:3]).ZZ_mean)))
thread.daemon = True
thread.start()
at_exit += [go.set, thread.join, lambda: print(len(fit.predict(X[:2]).ZZ_mean))]
"""
    assert run(script).split() == ["3", "2"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
def test_a_forked_child_does_not_wait_for_the_calls_of_its_parent():
    script = """
if child := os.fork():
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
else:
    import signal
    signal.alarm(20)
"""
    assert run(SAMPLING + script) == "7"
