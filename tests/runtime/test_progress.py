"""The progress bar shows where someone is watching, and nowhere else."""

import io
import sys
import threading
import time
from types import SimpleNamespace

import pytest

import pytgp
from kept_fits import X, Z, fit_mcycle
from pytgp.runtime.progress import progress_bar


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown_on(stream, monkeypatch, call):
    monkeypatch.setattr(sys, "stderr", stream)
    call()
    return stream.getvalue()


def test_one_bar_counts_the_rounds_of_all_chains(monkeypatch):
    threads = threading.enumerate()
    assert "/600" in shown_on(Terminal(), monkeypatch, lambda: fit_mcycle(R=3, verb=1))
    assert threading.enumerate() == threads


def test_cross_validation_counts_folds(monkeypatch):
    def call():
        pytgp.cross_validate("blm", X, Z, 3, BTE=(0, 50, 1))

    shown = shown_on(Terminal(), monkeypatch, call)
    assert "folds" in shown
    assert "/50" not in shown


def test_the_bar_moves_in_a_notebook(monkeypatch):
    def call():
        with progress_bar(10, "work", 1) as report:
            for done in (3, 7):
                time.sleep(0.15)  # tqdm redraws ten times a second at most
                report(done)

    shell = SimpleNamespace(kernel=object())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    assert "7/10" in shown_on(io.StringIO(), monkeypatch, call)


@pytest.mark.parametrize(("stream", "verb"), [(io.StringIO, 1), (Terminal, 0)])
def test_log_files_and_verb_0_get_nothing(capsys, monkeypatch, stream, verb):
    assert shown_on(stream(), monkeypatch, lambda: fit_mcycle(verb=verb)) == ""
    assert capsys.readouterr().out == ""
