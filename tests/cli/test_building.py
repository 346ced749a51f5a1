"""A large compile makes its circuits in other processes, and nobody can tell from the files."""

import multiprocessing
import os
import sys
from pathlib import Path

import pytest

import layoutc
from layoutc.cli import building
from layoutc.files import writing

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks"),
    pytest.mark.filterwarnings("ignore:This process.*is multi-threaded"),
]
ARGUMENTS = ("compile", "sqrtT", "--deterministic", "--exact", "--out", "out")


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


@pytest.fixture(scope="module")
def from_one_process(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plain")
    layoutc.write(layoutc.compile("sqrtT", deterministic=True), folder, exact=True)
    return contents(folder)


@pytest.fixture(autouse=True)
def forking(monkeypatch):
    monkeypatch.setattr(building, "_is_worth_forking", lambda layout: True)
    earlier = set(multiprocessing.active_children())
    yield
    assert set(multiprocessing.active_children()) <= earlier


def break_error_models(monkeypatch, *, child):
    """Make the error models fail in a forked process only, or in this one only."""
    ours, usual = os.getpid(), writing.error_model_text

    def error_model_text(circuit):
        assert child or os.getpid() != ours, "the error model was made in the main process"
        return os._exit(1) if child and os.getpid() != ours else usual(circuit)

    monkeypatch.setattr(writing, "error_model_text", error_model_text)


@pytest.mark.parametrize("child_dies", [False, True])
def test_the_files_are_those_of_one_process(cli, monkeypatch, from_one_process, child_dies):
    break_error_models(monkeypatch, child=child_dies)
    assert cli(*ARGUMENTS).status == 0
    assert contents("out") == from_one_process


def test_a_machine_that_cannot_fork_gives_the_same_files(cli, monkeypatch, from_one_process):
    def fork():
        raise BlockingIOError

    monkeypatch.setattr(os, "fork", fork)
    assert cli(*ARGUMENTS).status == 0
    assert contents("out") == from_one_process


def test_a_broken_rule_ends_the_other_processes_and_writes_nothing(cli):
    assert cli(*ARGUMENTS, "--set", "couplers.max_degree=3").status == 1
    assert not Path("out").exists()
