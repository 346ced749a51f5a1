"""Synthesising many rotations on all cores."""

import math
import pickle
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import as_completed
from functools import partial
from typing import Any, TypeVar, cast

from layoutc.base import Progress
from layoutc.base.cores import local_cores, worker_count
from layoutc.errors import InputError
from layoutc.synthesis.synthesizer import synthesize

Result = TypeVar("Result")
Batch = list[tuple[bytes, tuple[Any, float]]]
"""Requests, each a target and an epsilon, under keys that are equal for equal requests."""

_FEWEST_WORTH_A_POOL = 8
_LARGEST_BATCH = 16
_BATCHES_PER_WORKER = 16
# The cores are all taken, so threads for linear algebra would only compete for them.
_ONE_THREAD = {f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")}


def synthesize_many(
    targets: Iterable[Any],
    *,
    epsilon: float | Iterable[float],
    using: Callable[..., Result] = synthesize,  # type: ignore[assignment]
    workers: int | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> list[Result]:
    """The result of `using(target, epsilon=epsilon, **options)` for each target, in their order.

    `using` is `synthesize`, `frontier`, `synthesize_mixed` or `synthesize_fallback`. `epsilon` is
    one distance for all targets, or one for each. Equal requests are served once. The work runs on
    all cores unless `workers` is given, and the results do not depend on how many there are.
    `progress` is called with the number of distinct requests that are done, and their total.

    >>> [word.cost for word in synthesize_many(["T", "rz(0.5)", "T"], epsilon=0.06)]
    [1.0, 2.5, 1.0]
    """
    if isinstance(targets, str):
        raise InputError(f"the targets are one text, {targets!r}. Give a list of them.")
    targets, workers = list(targets), worker_count(workers)
    is_each = isinstance(epsilon, Iterable) and not isinstance(epsilon, str)
    epsilons = list(cast(Iterable[float], epsilon if is_each else [epsilon] * len(targets)))
    if len(epsilons) != len(targets):
        raise InputError(
            f"there are {len(targets)} targets and {len(epsilons)} values of epsilon. "
            "Give one value, or one for each target."
        )
    requests = list(zip(targets, epsilons, strict=True))
    keys = [pickle.dumps(request) for request in requests]
    distinct = list(dict(zip(keys, requests, strict=True)).items())
    serve = partial(_serve, partial(using, **options))
    results: dict[bytes, Result] = {}
    for done in _each_done(serve, distinct, workers):
        results |= done
        if progress:
            progress(len(results), len(distinct))
    return [results[key] for key in keys]


def _each_done(
    serve: Callable[[Batch], dict[bytes, Result]], requests: Batch, workers: int
) -> Iterator[dict[bytes, Result]]:
    if workers == 1 or len(requests) < _FEWEST_WORTH_A_POOL:
        yield from (serve([request]) for request in requests)
        return
    size = min(_LARGEST_BATCH, math.ceil(len(requests) / workers / _BATCHES_PER_WORKER))
    batches = [requests[start : start + size] for start in range(0, len(requests), size)]
    with local_cores(min(workers, len(batches)), env=_ONE_THREAD) as executor:
        for future in as_completed([executor.submit(serve, batch) for batch in batches]):
            yield future.result()


def _serve(function: Callable[..., Result], batch: Batch) -> dict[bytes, Result]:
    return {key: function(target, epsilon=epsilon) for key, (target, epsilon) in batch}
