"""Batches on a Dask cluster, whose workers may come, go, or have the wrong software.

Dask itself waits for ever when no worker is left, so every wait here is a series of short ones.
"""

import logging
import pickle
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib import metadata
from typing import Any

from layoutc import __version__
from layoutc.errors import InputError, LayoutcError
from layoutc.simulation.settings import Settings
from layoutc.simulation.tally import Tally

CONNECT_TIMEOUT_S = 5.0
FIRST_WORKER_TIMEOUT_S = 120.0
RECOVERY_TIMEOUT_S = 30.0
"""Long enough for Dask to restart a worker that died."""
_CHECK_TIMEOUT_S = 15.0
_LEAST_TIMEOUT_S = 2.0
_POLL_S = 0.25

RunBatch = Callable[[Settings, int], Tally]

_log = logging.getLogger(__name__)


@contextmanager
def connect(address: str, run_batch: RunBatch, deadline: float) -> Iterator["Cluster"]:
    """The cluster behind a scheduler, once it has a worker. `deadline` is on `time.monotonic`."""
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
    # The client would log a traceback for each failure that is put into words here.
    clients_log = logging.getLogger("distributed.client")
    was_disabled, clients_log.disabled = clients_log.disabled, True
    try:
        yield Cluster(client, address, run_batch, deadline)
    except dask.KilledWorker:
        raise LayoutcError(
            "one Dask worker after another died on the same batch, perhaps for lack of memory. "
            "Raise their --memory-limit and run again."
        ) from None
    except (CancelledError, OSError, dask.client.ClosedClientError):
        raise LayoutcError(
            f"lost the Dask cluster: the scheduler at {address!r} is gone. "
            "Bring it back and run again."
        ) from None
    finally:
        with suppress(OSError):
            client.close(timeout=1)
        clients_log.disabled = was_disabled


class Cluster:
    """Checks the workers' software, starts batches, and watches the cluster while they run."""

    def __init__(self, client: Any, address: str, run_batch: RunBatch, deadline: float) -> None:
        self._client = client
        self._address = address
        self._run_batch = run_batch
        self._deadline = deadline
        self._versions: dict[str, str] = {}
        self.threads = self._await_workers(FIRST_WORKER_TIMEOUT_S, "has no worker", InputError)

    def start(self, settings: Settings, number: int) -> Callable[[float], Tally | None]:
        """Start a batch. The function returned waits for it until a time, and then gives None."""
        if not self._versions:
            self._versions = _installed(_decisive_packages(settings))
            self._check_workers()
        # Workers may join after the check, so each batch repeats it.
        call = _sealed(_run_if_alike, self._versions, _sealed(self._run_batch, settings, number))
        future = self._client.submit(pickle.loads, call, pure=False)
        return partial(self._wait, future)

    def _wait(self, future: Any, until: float) -> Tally | None:
        while True:
            try:
                patience_s = _cut_short(CONNECT_TIMEOUT_S, until) if future.done() else _POLL_S
                tally: Tally = future.result(patience_s)
                return tally
            except TimeoutError:
                self._await_workers(RECOVERY_TIMEOUT_S, "has lost its last worker", LayoutcError)
            except (ImportError, AttributeError, _OtherVersionError) as error:
                self._check_workers()
                raise _unfit("that has since left", error) from None
            if time.monotonic() > until:
                return None

    def _await_workers(self, patience_s: float, without: str, failure: type[LayoutcError]) -> int:
        """The number of worker threads, as soon as there is one."""
        started = time.monotonic()
        give_up_at = min(started + patience_s, self._deadline)
        has_said = False
        while True:
            try:
                threads = self._client.nthreads(
                    callback_timeout=_cut_short(CONNECT_TIMEOUT_S, self._deadline)
                )
                if threads:
                    return int(sum(threads.values()))
                trouble, mend = without, f"Start one with `dask worker {self._address}`"
            except TimeoutError:
                trouble, mend = "does not answer", "Restart it"
            trouble = f"the Dask scheduler at {self._address!r} {trouble}"
            left_s = give_up_at - time.monotonic()
            if left_s <= 0:
                waited = f"after a wait of {time.monotonic() - started:.0f} s"
                raise failure(f"{trouble}, {waited}. {mend}, and run again.")
            if not has_said:
                _log.warning("warning: %s. Waiting for up to %.0f s.", trouble, left_s)
                has_said = True
            time.sleep(_POLL_S)

    def _check_workers(self) -> None:
        """Refuse a worker that would fail, or give other results than this machine."""
        # A worker that is slow to answer is still checked with each of its batches.
        with suppress(TimeoutError):
            answers = self._client.run(
                pickle.loads,
                _sealed(_require_alike, self._versions),
                on_error="return",
                callback_timeout=_cut_short(_CHECK_TIMEOUT_S, self._deadline),
            )
            for worker, answer in sorted(answers.items()):
                if isinstance(answer, Exception) and not isinstance(answer, OSError):
                    raise _unfit(f"at {worker}", answer)


def _cut_short(timeout_s: float, deadline: float) -> float:
    """A timeout that ends near the deadline, and still leaves a sound cluster time to answer."""
    return min(timeout_s, max(_LEAST_TIMEOUT_S, deadline - time.monotonic()))


def _unfit(which: str, error: Exception) -> InputError:
    missing = error.name if isinstance(error, ModuleNotFoundError) else None
    if isinstance(error, _OtherVersionError):
        fault = str(error)
    elif missing and not missing.startswith("layoutc."):
        fault = f"does not have {missing} installed"
    else:
        fault = f"has another version of layoutc, or a broken one ({error})"
    return InputError(
        f"the Dask worker {which} {fault}. Install the same versions there as here "
        f"(layoutc {__version__}), or stop that worker, and run again."
    )


def _sealed(function: Callable[..., object], *arguments: object) -> bytes:
    """A call that happens when it is unpickled.

    A scheduler unpickles its tasks, and a worker that cannot do so may die. Of this they see
    only bytes, so the scheduler needs no layoutc, and a worker without it reports an error.
    """

    class Call:
        def __reduce__(self) -> tuple[Any, ...]:
            return function, arguments

    return pickle.dumps(Call())


class _OtherVersionError(Exception):
    """What a worker has installed instead, as the rest of a sentence about it."""


def _decisive_packages(settings: Settings) -> tuple[str, ...]:
    """Those whose version can change a batch. The searches hand their hardest shots to ldpc."""
    sampler = ["stim"] if settings.uses_sinter else []
    decoder = ["tesseract-decoder"] if settings.decoder == "tesseract" else []
    return "layoutc", *sampler, *decoder, "ldpc"


@cache
def _installed(packages: tuple[str, ...]) -> dict[str, str]:
    return {name: __version__ if name == "layoutc" else metadata.version(name) for name in packages}


def _require_alike(versions: Mapping[str, str]) -> None:
    for name, found in _installed(tuple(versions)).items():
        if found != versions[name]:
            raise _OtherVersionError(f"has {name} {found}, and this machine has {versions[name]}")


def _run_if_alike(versions: Mapping[str, str], sealed_call: bytes) -> object:
    _require_alike(versions)
    return pickle.loads(sealed_call)
