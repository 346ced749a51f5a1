"""Running batches in this process, on local cores or on Dask, with results in a fixed order.

A batch depends only on its settings and its number. So it can run anywhere, and again after
a worker dies, and it is counted once, when its turn comes.
"""

import math
import re
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from layoutc.base.cores import local_cores, may_start_processes, worker_count
from layoutc.errors import InputError
from layoutc.simulation.cluster import connect
from layoutc.simulation.settings import Settings
from layoutc.simulation.tally import Tally

if TYPE_CHECKING:
    from layoutc.simulation.samplers import Sampler

GRACE_S = 3.0
"""How long past a deadline the survey and one batch, the least that makes a result, may take."""
_QUEUED_PER_WORKER = 4
_ADDRESS = re.compile(r"((tcp|tls|ucx|wss?)://)?([\w.-]+|\[[\w:.%]+\]):\d{1,5}")

Batch = tuple[Settings, int]
Wait = Callable[[float], Tally | None]
"""Waits for a batch until a time on `time.monotonic`, and gives None if that comes first."""

# Decoders hold state, and Dask may run several threads in a process.
_of_thread = threading.local()


def run_batch(settings: Settings, number: int) -> Tally:
    """Batch 0 is the survey, and the others are samples."""
    from layoutc.simulation.samplers import sampler_for

    unseeded = replace(settings, seed=0)
    if getattr(_of_thread, "settings", None) != unseeded:
        _of_thread.sampler, _of_thread.settings = sampler_for(unseeded), unseeded
    sampler: Sampler = _of_thread.sampler
    rng = np.random.default_rng([number, settings.seed])
    return sampler.sample(rng, settings.size_of(number)) if number else sampler.survey(rng)


@dataclass(frozen=True)
class Pool:
    start: Callable[[Settings, int], Wait]
    workers: int
    deadline: float

    def run(self, batches: Iterable[Batch]) -> Generator[tuple[Settings, Tally]]:
        """Each batch's settings and tally, in the order given, until the deadline."""
        started: deque[tuple[Batch, Wait]] = deque()
        waiting = iter(batches)
        while True:
            while len(started) < _QUEUED_PER_WORKER * self.workers and (
                batch := next(waiting, None)
            ):
                started.append((batch, self.start(*batch)))
            if not started:
                return
            (settings, number), wait = started.popleft()
            until = self.deadline + GRACE_S * (number < 2)
            if time.monotonic() > until or (tally := wait(until)) is None:
                return
            yield settings, tally


def open_pool(
    workers: int | None, scheduler: str | None, deadline: float = math.inf
) -> AbstractContextManager[Pool]:
    """All local cores, unless told how many or given a Dask scheduler.

    Batches that are unfinished at the `deadline`, which is on `time.monotonic`, are dropped.
    """
    if scheduler is not None:
        if workers is not None:
            raise InputError("a Dask cluster brings its own workers. Leave out --workers.")
        if not _ADDRESS.fullmatch(scheduler.strip()):
            raise InputError(
                f"cannot read {scheduler!r} as a scheduler's address. Write it like tcp://HOST:8786."
            )
        return _on_dask(scheduler.strip(), deadline)
    workers = worker_count(workers)
    # Only a process can be stopped in the middle of a decoding, but a daemon may not start one.
    if workers == 1 and (deadline == math.inf or not may_start_processes()):
        return nullcontext(Pool(lambda *batch: lambda until: run_batch(*batch), 1, deadline))
    return _on_local_cores(workers, deadline)


@contextmanager
def _on_local_cores(workers: int, deadline: float) -> Iterator[Pool]:
    with local_cores(workers) as executor:
        yield Pool(
            lambda *batch: partial(_result, executor.submit(run_batch, *batch)), workers, deadline
        )


def _result(future: "Future[Tally]", until: float) -> Tally | None:
    try:
        return future.result(None if until == math.inf else until - time.monotonic())
    except TimeoutError:
        return None


@contextmanager
def _on_dask(address: str, deadline: float) -> Iterator[Pool]:
    with connect(address, run_batch, deadline) as cluster:
        # Workers often join later, so the queue is never sized for just the first.
        yield Pool(cluster.start, max(16, cluster.threads), deadline)
