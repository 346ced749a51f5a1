import gc
import json
import os
import re
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cache

import pytest
from hypothesis import settings

import layoutc
from layoutc.cli import main

# The README's test command installs without compiling, since most modules are never imported.
# The rest must then be compiled once, and not again by every process that a test starts.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Each core has its own test process, and further threads would only wait for one.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Tests keep many layouts alive, and the collector would scan them all again and again.
gc.set_threshold(200_000)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--only-skip",
        metavar="REGEX",
        help="Fail if a test is skipped whose id does not match, as when a tool is missing.",
    )


def pytest_sessionfinish(session):
    allowed = session.config.getoption("--only-skip")
    if allowed is None or hasattr(session.config, "workerinput"):
        return
    terminal = session.config.pluginmanager.get_plugin("terminalreporter")
    for report in terminal.stats.get("skipped", ()):
        if not re.search(allowed, report.nodeid):
            terminal.write_line(f"\n{report.nodeid} must run here. {report.longrepr[2]}", red=True)
            session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `layoutc` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Run(stop.value.code or 0, *capsys.readouterr())

    return run


class LocalDask:
    """A scheduler and its workers as processes on loopback, so that a test can kill them."""

    def __init__(self, folder):
        self.folder = folder
        self.processes = []

    def start_scheduler(self, prelude=""):
        """The `prelude` is Python that runs first, for instance to hide a package."""
        file = self.folder / "scheduler.json"
        process = self._start(prelude, "scheduler", "--port", 0, "--scheduler-file", file)
        self._await(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        return process

    def start_worker(self, prelude=""):
        from distributed import Client

        with Client(self.address, set_as_default=False) as client:
            before = set(client.nthreads())
            options = ["--no-nanny", "--nthreads", 1, "--local-directory", self.folder]
            process = self._start(prelude, "worker", self.address, *options)
            self._await(lambda: set(client.nthreads()) - before)
        return process

    def _start(self, prelude, *arguments):
        loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        script = f"{prelude}\nfrom dask.__main__ import main\nmain()"
        command = [sys.executable, "-c", script, *map(str, arguments), *loopback]
        self.processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def _await(self, is_ready):
        while not is_ready():
            assert self.processes[-1].poll() is None
            time.sleep(0.05)


@pytest.fixture
def dask(tmp_path):
    pytest.importorskip("distributed")
    cluster = LocalDask(tmp_path)
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


@pytest.fixture(scope="session")
def compiled():
    """`layoutc.compile` with a memory, since layouts are frozen and many tests want the same."""
    return cache(layoutc.compile)
