import csv
import json
import signal
import socket
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import stim

from layoutc.cli import simulate as command
from layoutc.errors import InputError, LayoutcError
from layoutc.simulation import UnfinishedError, cluster, simulate, sweep

QUICK = {"protocol": "silent", "sampling": "plain", "output_distance": 3, "decoder": "bposd"}
GRID = QUICK | {"vary": {"noise.photons": [8, 12]}, "samples": 30_000}
ENDLESS = 10**9

WITHOUT_LAYOUTC = """
import sys
class Hide:
    def find_spec(name, *_):
        if name == "layoutc":
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
sys.meta_path.insert(0, Hide)
"""
OTHER_LAYOUTC = "import layoutc; layoutc.__version__ = '0.0.1'"


def with_other(package):
    return (
        "from importlib import metadata\nreal = metadata.version\n"
        f"metadata.version = lambda name: '0.0.1' if name == {package!r} else real(name)"
    )


def at_report(number, action):
    """A `progress` that acts once, when that many batches are done."""
    reports = iter(range(1, ENDLESS))
    return lambda done, total: next(reports) == number and action()


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(cluster, "RECOVERY_TIMEOUT_S", 0.5)
    monkeypatch.setattr(cluster, "FIRST_WORKER_TIMEOUT_S", 0.5)
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 2)


def test_without_dask_the_error_names_the_mend(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install distributed"):
        sweep("T", scheduler="127.0.0.1:1", **GRID)


def test_an_unreachable_scheduler_is_an_error_and_the_file_stays(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.3)
    out = tmp_path / "sweep.csv"
    sweep("T", out=out, workers=1, **GRID | {"samples": 1})
    before = out.read_bytes()
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="cannot reach a Dask scheduler"):
            sweep("T", out=out, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}", **GRID)
    assert out.read_bytes() == before


@pytest.mark.slow
def test_the_scheduler_needs_no_layoutc_and_the_last_worker_can_be_replaced(dask, tmp_path):
    dask.start_scheduler(WITHOUT_LAYOUTC)
    first = dask.start_worker()
    replace = at_report(3, lambda: (first.kill(), dask.start_worker()))
    there, here = tmp_path / "there.csv", tmp_path / "here.csv"
    found = sweep("T", out=there, scheduler=dask.address, progress=replace, **GRID)
    assert first.poll() is not None
    assert found == sweep("T", out=here, workers=1, **GRID)
    assert there.read_bytes() == here.read_bytes()


@pytest.mark.parametrize(
    ("prelude", "words"),
    [
        (WITHOUT_LAYOUTC, "does not have layoutc installed"),
        pytest.param(OTHER_LAYOUTC, "has layoutc 0.0.1, and this", marks=pytest.mark.slow),
        pytest.param(with_other("ldpc"), "has ldpc 0.0.1, and this", marks=pytest.mark.slow),
    ],
    ids=["no layoutc", "other layoutc", "other decoder"],
)
def test_an_unfit_worker_is_named_whenever_it_joins(dask, prelude, words):
    dask.start_scheduler()
    dask.start_worker()
    options = QUICK | {"scheduler": dask.address, "samples": ENDLESS}
    named = rf"worker at tcp://127.0.0.1:\d+ {words}"
    with pytest.raises(UnfinishedError, match=named) as late:
        simulate("T", progress=at_report(2, lambda: dask.start_worker(prelude)), **options)
    kept = late.value.result
    assert kept == simulate("T", samples=kept.samples, workers=1, **QUICK)
    with pytest.raises(InputError, match=named):
        simulate("T", progress=pytest.fail, **options)


@pytest.mark.slow
def test_stims_version_matters_only_where_stim_draws_the_samples(dask):
    dask.start_scheduler()
    dask.start_worker(with_other("stim"))
    options = QUICK | {"scheduler": dask.address, "samples": 1}
    assert simulate("T", **options).stim_version == ""
    with pytest.raises(InputError, match=f"stim 0.0.1, and this machine has {stim.__version__}"):
        simulate("T", stand_in=True, **options)


def test_no_worker_is_said_at_once_and_ends_the_run_in_time(dask, caplog, monkeypatch):
    dask.start_scheduler()
    monkeypatch.setattr(cluster, "FIRST_WORKER_TIMEOUT_S", ENDLESS)
    with pytest.raises(InputError, match="has no worker"):
        simulate("T", scheduler=dask.address, seconds=0.5)
    monkeypatch.setattr(cluster, "FIRST_WORKER_TIMEOUT_S", 1)
    with pytest.raises(InputError, match="has no worker"):
        sweep("T", scheduler=dask.address)
    assert "has no worker. Waiting for up to" in caplog.text


LOSSES = [
    ("worker", "SIGKILL", "has lost its last worker"),
    ("scheduler", "SIGKILL", "is gone"),
    pytest.param("scheduler", "SIGTERM", "is gone|last worker", marks=pytest.mark.slow),
    pytest.param("scheduler", "SIGSTOP", "does not answer", marks=pytest.mark.slow),
]


@pytest.mark.parametrize(("victim", "blow", "words"), LOSSES)
def test_a_sweep_keeps_its_finished_batches(dask, tmp_path, impatient, victim, blow, words):
    process = {"scheduler": dask.start_scheduler(), "worker": dask.start_worker()}[victim]
    strike = at_report(3, lambda: process.send_signal(getattr(signal, blow)))
    out = tmp_path / "sweep.csv"
    with pytest.raises(LayoutcError, match=f"({words}).*resumes from the finished batches"):
        sweep("T", out=out, scheduler=dask.address, progress=strike, samples=ENDLESS, **QUICK)
    (row,) = csv.DictReader(out.read_text().splitlines())
    assert int(row["sums"].split()[0]) >= 3
    more = QUICK | {"samples": int(row["samples"]) + 1, "workers": 1}
    assert sweep("T", out=out, **more) == sweep("T", **more)


@pytest.mark.parametrize("victim", ["scheduler", pytest.param("worker", marks=pytest.mark.slow)])
def test_simulate_prints_and_saves_its_finished_samples(dask, cli, monkeypatch, victim):
    process = {"scheduler": dask.start_scheduler(), "worker": dask.start_worker()}[victim]
    progress = contextmanager(lambda title: (yield at_report(2, process.kill)))
    monkeypatch.setattr(command, "progress", progress)
    # Only --seconds can end the wait for another worker.
    monkeypatch.setattr(cluster, "RECOVERY_TIMEOUT_S", ENDLESS)
    options = ["--stand-in", "--seconds", 8, "--out", "kept", "--json"]
    run = cli("simulate", "T", "--scheduler", dask.address, *options)
    saved = json.loads(Path("kept/simulation.json").read_text())
    assert (run.status, run.json["ok"]) == (1, False)
    assert f"The result is that of the first {saved['samples']:,} samples" in run.err
    assert run.json["samples"] == saved["samples"] > 0
    assert saved["stim_version"] == stim.__version__


@pytest.mark.slow
def test_seconds_end_the_wait_for_a_worker_that_hangs(dask):
    dask.start_scheduler()
    worker = dask.start_worker()
    hang = at_report(2, lambda: worker.send_signal(signal.SIGSTOP))
    assert simulate("T", scheduler=dask.address, seconds=8, progress=hang, **QUICK).samples
