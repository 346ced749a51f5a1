"""Running batches in this process, on local cores or on Dask, with results in a fixed order.

A batch depends only on its settings and its number. So it can run anywhere, and again after
a worker dies, and it is counted once, when its turn comes.
"""

import os
import re
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from layoutc.errors import InputError, LayoutcError
from layoutc.limits import require_within
from layoutc.simulation.settings import Settings
from layoutc.simulation.tally import Tally

if TYPE_CHECKING:
    from layoutc.simulation.estimator import Estimator
    from layoutc.simulation.stand_in import StandIn

MAX_WORKERS = 1_024
CONNECT_TIMEOUT_S = 5.0
FIRST_WORKER_TIMEOUT_S = 120.0
_QUEUED_PER_WORKER = 4
_ADDRESS = re.compile(r"((tcp|tls|ucx|wss?)://)?([\w.-]+|\[[\w:.%]+\]):\d{1,5}")

Batch = tuple[Settings, int]

# Decoders hold state, and Dask may run several threads in a process.
_of_thread = threading.local()


def run_batch(settings: Settings, number: int) -> Tally:
    """Batch 0 is the survey, and the others are samples."""
    unseeded = replace(settings, seed=0)
    if getattr(_of_thread, "settings", None) != unseeded:
        _of_thread.sampler, _of_thread.settings = _sampler(unseeded), unseeded
    sampler: Estimator | StandIn = _of_thread.sampler
    rng = np.random.default_rng([number, settings.seed])
    return sampler.sample(rng) if number else sampler.survey(rng)


def _sampler(settings: Settings) -> "Estimator | StandIn":
    if settings.uses_sinter:
        from layoutc.simulation.stand_in import StandIn

        return StandIn(settings)
    from layoutc.simulation.estimator import Estimator

    return Estimator(settings)


@dataclass(frozen=True)
class Pool:
    start: Callable[[Settings, int], Callable[[], Tally]]
    """Starts a batch, and returns a function that waits for it."""
    workers: int

    def run(self, batches: Iterable[Batch]) -> Generator[tuple[Settings, Tally]]:
        """Each batch's settings and tally, in the order given."""
        started: deque[tuple[Settings, Callable[[], Tally]]] = deque()
        waiting = iter(batches)
        while True:
            while len(started) < _QUEUED_PER_WORKER * self.workers and (
                batch := next(waiting, None)
            ):
                started.append((batch[0], self.start(*batch)))
            if not started:
                return
            settings, wait = started.popleft()
            yield settings, wait()


def open_pool(workers: int | None, scheduler: str | None) -> AbstractContextManager[Pool]:
    """All local cores, unless told how many or given a Dask scheduler."""
    if scheduler is not None:
        if workers is not None:
            raise InputError("a Dask cluster brings its own workers. Leave out --workers.")
        if not _ADDRESS.fullmatch(scheduler.strip()):
            raise InputError(
                f"cannot read {scheduler!r} as a scheduler's address. Write it like tcp://HOST:8786."
            )
        return _on_dask(scheduler.strip())
    if workers is None:
        from loky import cpu_count

        workers = min(cpu_count(), MAX_WORKERS)
    require_within("the number of workers", workers, 1, MAX_WORKERS)
    if workers == 1:
        return nullcontext(Pool(partial(partial, run_batch), 1))
    return _on_local_cores(workers)


@contextmanager
def _on_local_cores(workers: int) -> Iterator[Pool]:
    # Unlike multiprocessing, loky neither forks nor imports the user's script a second time.
    from loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(workers, initializer=_follow_parent, initargs=(os.getpid(),))
    try:
        yield Pool(lambda *batch: executor.submit(run_batch, *batch).result, workers)
    except BrokenExecutor:
        raise LayoutcError(
            "a worker process was killed, perhaps for lack of memory. Run again with fewer "
            "--workers; a sweep resumes from its file."
        ) from None
    finally:
        executor.shutdown(kill_workers=True)
        # This thread frees a semaphore as it ends. If the exit cuts it short, loky warns of a leak.
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":
                thread.join(timeout=0.2)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _on_dask(address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask, which is optional. Run `pip install distributed`."
        ) from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError, OverflowError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r}: {error}. Start one with "
            "`dask scheduler`, and give the address that it prints."
        ) from None

    def start(settings: Settings, number: int) -> Callable[[], Tally]:
        wait: Callable[[], Tally] = client.submit(run_batch, settings, number, pure=False).result
        return wait

    try:
        try:
            client.wait_for_workers(1, timeout=FIRST_WORKER_TIMEOUT_S)
        except TimeoutError:
            raise InputError(
                f"the Dask scheduler at {address!r} has had no worker for "
                f"{FIRST_WORKER_TIMEOUT_S:g} s. Start one with `dask worker ADDRESS`."
            ) from None
        # Workers often join later, so the queue is never sized for just the first.
        yield Pool(start, max(16, sum(client.nthreads().values())))
    except ImportError as error:
        raise InputError(
            f"a Dask worker cannot run the batches: {error}. Install the same layoutc and "
            "decoder on every machine."
        ) from None
    except (CancelledError, OSError, dask.KilledWorker, dask.client.ClosedClientError) as error:
        raise LayoutcError(
            f"lost the Dask cluster at {address!r}: {error}. Bring it back and run again; "
            "a sweep resumes from its file."
        ) from None
    finally:
        client.close()
