"""Worker processes on the local cores, which never outlive the process that started them."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager

from layoutc.base.limits import require_within
from layoutc.errors import LayoutcError

MAX_WORKERS = 1_024


def may_start_processes() -> bool:
    """Python forbids it in a daemon, such as a worker of `multiprocessing.Pool` or of Dask."""
    return not multiprocessing.current_process().daemon


def worker_count(workers: int | None) -> int:
    """The number of workers that was asked for, or else one for each core.

    A process that may start no others is its own single worker.
    """
    if workers is None:
        from loky import cpu_count

        workers = min(cpu_count(), MAX_WORKERS)
    require_within("the number of workers", workers, 1, MAX_WORKERS)
    return workers if may_start_processes() else 1


@contextmanager
def local_cores(workers: int, env: dict[str, str] | None = None) -> Iterator[Executor]:
    """A pool of processes with these environment variables, which ends with the block."""
    # Unlike multiprocessing, loky neither forks nor imports the user's script a second time.
    from loky import ProcessPoolExecutor

    with _hangups_blocked():
        executor = ProcessPoolExecutor(
            workers, initializer=_follow_parent, initargs=(os.getpid(),), env=env
        )
    try:
        yield executor
    except BrokenExecutor:
        raise LayoutcError(
            "a worker process was killed, perhaps for lack of memory. "
            "Run again with fewer --workers."
        ) from None
    finally:
        executor.shutdown(kill_workers=True)
        # This thread frees a semaphore as it ends. If the exit cuts it short, loky warns of a leak.
        for thread in threading.enumerate():
            if thread.name == "QueueFeederThread":
                thread.join(timeout=0.2)


@contextmanager
def _hangups_blocked() -> Iterator[None]:
    """loky's resource tracker inherits the block, and so outlives a terminal that is closed."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
