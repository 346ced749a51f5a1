"""Short writes and signals: the true cause, the right status, and the earlier files."""

import os
import resource
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import gdstk
import pytest

import layoutc
from layoutc.files import writing
from layoutc.files.gds import gds_bytes, oasis_bytes

PROGRAM = 'OPENQASM 3;\ninclude "stdgates.inc";\nqubit q;\nt q;\n'
QUICK = "T --target paper --rounds 2 --samples 500 --workers 1"


def snapshot():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture(autouse=True)
def earlier(cli, monkeypatch, tmp_path):
    """Earlier files under the names that commands write, and a temporary folder in view."""
    for folder in ("out", "temporary"):
        Path(folder).mkdir()
    for name in ("layout.json", "floorplan.gds", "simulation.json", "low.qasm", "plot.png"):
        Path("out", name).write_text("earlier")
    Path("in.qasm").write_text(PROGRAM)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))


@contextmanager
def files_up_to(size):
    """As `ulimit -f`. Python would cut its own cached bytecode short without noticing."""
    limits, had_bytecode = resource.getrlimit(resource.RLIMIT_FSIZE), sys.dont_write_bytecode
    sys.dont_write_bytecode = True
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        sys.dont_write_bytecode = had_bytecode


@pytest.mark.parametrize(
    ("command", "limit", "file"),
    [
        ("compile T --out out", 0, "layout.json"),
        ("compile sqrtT --out out", 190 * 1024, "floorplan.gds"),
        (f"simulate {QUICK} --out out", 2_000, "simulation.stim"),
        (f"sweep {QUICK} --out out/sweep.csv", 100, "sweep.csv"),
        ("plan in.qasm --error 0.1 --lowered out/low.qasm", 20, "low.qasm"),
    ],
)
def test_a_short_write_exits_2_and_keeps_the_earlier_files(cli, command, limit, file):
    before = snapshot()
    with files_up_to(limit):
        run = cli(*command.split(), "--json")
    assert (run.status, run.json["ok"], snapshot()) == (2, False, before)
    assert all(words in run.err for words in (file, "File too large", "ulimit -f"))


def test_a_plot_that_does_not_fit_keeps_the_earlier_one_and_the_sweep(cli):
    cli(*f"sweep {QUICK} --plot whole.png".split())
    before = snapshot()
    with files_up_to(Path("whole.png").stat().st_size - 1):
        run = cli(*f"sweep {QUICK} --plot out/plot.png".split())
    assert (run.status, snapshot()) == (2, before)
    assert "plot.png: File too large" in run.err


def test_a_sector_is_taken_back_when_the_lowered_circuit_cannot_be_written(cli):
    before = snapshot()
    run = cli("plan", "in.qasm", "--error", 0.1, "--out", "out", "--lowered", "out/layout.svg/x")
    assert (run.status, snapshot()) == (2, before)


@pytest.fixture
def library():
    library = gdstk.Library()
    library.new_cell("top").add(*gdstk.text("cut short", 10, (0, 0)))
    return library


@pytest.mark.parametrize("to_bytes", [gds_bytes, oasis_bytes])
def test_a_floorplan_that_is_cut_anywhere_is_noticed(library, to_bytes):
    size = len(to_bytes(library))
    for limit in {*range(0, size, 97), *range(size - 260, size)}:
        with files_up_to(limit), pytest.raises(layoutc.InputError, match="File too large"):
            to_bytes(library)


def test_a_gap_from_a_disk_that_was_full_for_a_moment_is_noticed(library):
    whole = gds_bytes(library)
    copies = iter([whole[:200] + whole[400:], whole])

    class Patchy:
        def write_gds(self, path, **_):
            path.write_bytes(next(copies))

    with pytest.raises(layoutc.InputError, match="was lost"):
        gds_bytes(Patchy())


def run_into(file, command, *, unbuffered="", **options):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    return subprocess.run(
        [sys.executable, "-B", "-m", "layoutc", *command.split()],
        stdout=file,
        stderr=subprocess.PIPE,
        text=True,
        env=environment,
        **options,
    )


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@pytest.mark.parametrize("command", ["--help", "compile T --out out --json"])
def test_standard_output_on_a_full_disk_exits_2(command):
    before = snapshot()
    with Path("/dev/full").open("wb") as full:
        run = run_into(full, command)
    assert (run.returncode, snapshot()) == (2, before)
    assert run.stderr.startswith("error: cannot write to standard output: No space left")
    assert run.stderr.count("\n") == 1


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_standard_output_that_is_cut_short_exits_2(unbuffered):
    with Path("schema.json").open("wb") as file, files_up_to(1_000):
        run = run_into(file, "schema target", unbuffered=unbuffered)
    assert run.returncode == 2
    assert "standard output: File too large" in run.stderr


def test_a_reader_that_has_left_is_no_error_and_the_files_stay():
    reader, writer = os.pipe()
    os.close(reader)
    run = run_into(writer, "compile T --out out")
    os.close(writer)
    assert (run.returncode, run.stderr) == (128 + signal.SIGPIPE, "")
    assert layoutc.load("out").name == "T"


@pytest.fixture
def signalled(cli, monkeypatch):
    """Compile, with a signal that comes when most files are staged."""

    def run(number, handler):
        monkeypatch.setattr(writing, "report_html", lambda *_: signal.raise_signal(number) or "")
        earlier = signal.signal(number, handler)
        try:
            return cli("compile", "T", "--out", "out")
        finally:
            assert signal.signal(number, earlier) == handler

    return run


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_leaves_nothing_behind(signalled, number):
    before = snapshot()
    run = signalled(number, lambda *_: pytest.fail("layoutc did not take the signal"))
    assert (run.status, run.out, snapshot()) == (128 + number, "", before)


def test_under_nohup_a_hang_up_is_ignored(signalled):
    assert signalled(signal.SIGHUP, signal.SIG_IGN).status == 0
