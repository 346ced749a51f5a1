"""Interrupts, kills and runs side by side, against real processes where that matters."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from layoutc.base.saving import all_or_nothing, recover, replace_file, replace_files

BEFORE = {"a": b"old", "c": b"stale"}
AFTER = {"a": b"new", "b": b"new"}
STALE = re.compile("c")
MOVES = 5
# Replaces BEFORE by AFTER, and sends itself a signal before the given move.
SIGNALLED_RUN = """
import itertools, os, re, sys
from pathlib import Path
from layoutc.base.saving import replace_files

move, moves = Path.replace, itertools.count()
def signalled(*places):
    if next(moves) == int(sys.argv[2]):
        os.kill(os.getpid(), int(sys.argv[3]))
    return move(*places)
Path.replace = signalled
replace_files(Path(sys.argv[1]), [("a", b"new"), ("b", b"new")], stale=re.compile("c"))
"""


def contents(folder):
    return {path.name: path.is_file() and path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    for name, content in BEFORE.items():
        (tmp_path / name).write_bytes(content)
    return tmp_path


def start(folder, move, number):
    return subprocess.Popen([sys.executable, "-c", SIGNALLED_RUN, folder, str(move), str(number)])


def test_an_interrupt_while_files_are_made_changes_nothing(folder):
    def files():
        yield "a", b"new"
        raise KeyboardInterrupt

    for place in (folder, folder / "new" / "deeper"):
        with pytest.raises(KeyboardInterrupt):
            replace_files(place, files(), stale=STALE)
    assert contents(folder) == BEFORE


@pytest.mark.parametrize("moves_before", range(MOVES))
def test_ctrl_c_at_a_move_is_undone_however_often_it_is_pressed(folder, monkeypatch, moves_before):
    move, moves = Path.replace, iter(range(99))

    def interrupted(source, destination):
        if next(moves) >= moves_before:
            signal.raise_signal(signal.SIGINT)
        return move(source, destination)

    monkeypatch.setattr(Path, "replace", interrupted)
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            replace_files(folder, AFTER.items(), stale=STALE)
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert contents(folder) == BEFORE


@pytest.mark.parametrize("moves_before", range(MOVES))
def test_the_next_run_undoes_a_kill_at_any_move(folder, moves_before):
    assert start(folder, moves_before, signal.SIGKILL).wait() == -signal.SIGKILL
    assert list(folder.glob(".layoutc-*"))
    replace_file(folder / "other", b"next")
    assert contents(folder) == BEFORE | {"other": b"next"}


def test_a_file_that_was_edited_after_a_kill_is_kept(folder):
    start(folder, MOVES - 1, signal.SIGKILL).wait()
    assert (folder / "a").read_bytes() == b"new"
    (folder / "a").write_bytes(b"edited")
    recover(folder)
    assert contents(folder) == BEFORE | {"a": b"edited"}


def test_a_run_that_is_still_going_is_left_alone(folder):
    run = start(folder, MOVES - 1, signal.SIGSTOP)
    try:
        os.waitpid(run.pid, os.WUNTRACED)
        replace_file(folder / "other", b"next")
    finally:
        run.send_signal(signal.SIGCONT)
    assert run.wait() == 0
    assert contents(folder) == AFTER | {"other": b"next"}


def test_a_users_folder_of_a_like_name_is_left_alone(folder):
    (folder / ".layoutc-settings").mkdir()
    (folder / ".layoutc-settings" / "mine").touch()
    recover(folder)
    assert (folder / ".layoutc-settings" / "mine").exists()


def test_a_late_failure_undoes_every_replacement_of_the_block(folder):
    with pytest.raises(OSError, match="late"), all_or_nothing():
        replace_files(folder, AFTER.items(), stale=STALE)
        replace_files(folder, [("a", b"newer")])
        replace_files(folder / "deeper", AFTER.items())
        raise OSError("late")
    assert contents(folder) == BEFORE
    with all_or_nothing():
        replace_files(folder, AFTER.items(), stale=STALE)
    assert contents(folder) == AFTER
