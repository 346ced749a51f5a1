"""Whatever starts workers also runs inside someone else's worker, with the same results."""

import multiprocessing
from pathlib import Path

import pytest

from layoutc.base.cores import worker_count
from layoutc.cli import building, main
from layoutc.errors import InputError
from layoutc.simulation import simulate, sweep
from layoutc.synthesis import synthesize_many

pytestmark = [
    pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork"),
    pytest.mark.filterwarnings("ignore:This process.*is multi-threaded"),
]
QUICK = {"target": "paper", "protocol": "silent", "sampling": "plain", "samples": 9_000}


def simulated(workers):
    return simulate("T", workers=workers, **QUICK)


def swept(workers):
    sweep("T", out=f"{workers}.csv", workers=workers, **QUICK)
    return Path(f"{workers}.csv").read_text()


def synthesised(workers):
    return synthesize_many([f"rz({n / 10})" for n in range(9)], epsilon=0.1, workers=workers)


def compiled_files(workers):
    with pytest.raises(SystemExit) as stop:
        main(["compile", "T", "--out", str(workers)])
    assert not stop.value.code
    return {path.name: path.read_bytes() for path in Path(str(workers)).iterdir()}


@pytest.mark.parametrize("work", [simulated, swept, synthesised, compiled_files])
def test_a_worker_of_a_pool_gets_the_results_of_a_main_process(work, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    expected = work(1)
    monkeypatch.setattr(building, "_LEAST_QUBITS_TO_FORK", 0)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(work, (2,)) == expected


def test_a_daemon_still_refuses_a_bad_number_of_workers(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    assert worker_count(None) == worker_count(8) == 1
    with pytest.raises(InputError, match="number of workers"):
        worker_count(0)
