"""One simulation, to a number of samples or for a time."""

import math
import time
from collections.abc import Callable
from typing import TypedDict, Unpack

from layoutc import compiler
from layoutc.errors import InputError, LayoutcError
from layoutc.gate import Gate
from layoutc.ir import Layout
from layoutc.simulation.result import Simulation, UnfinishedError, describe
from layoutc.simulation.settings import MAX_SAMPLES, MAX_SECONDS, checked_settings
from layoutc.simulation.tally import Tally
from layoutc.simulation.workers import open_pool
from layoutc.target import Overrides, TargetLike

Progress = Callable[[float, float], object]
"""Called with the work done so far, and the total."""


class CompileOptions(TypedDict, total=False):
    target: TargetLike
    overrides: Overrides
    connectivity: str
    output_distance: int
    rounds: int
    post_rounds: int


def simulate(
    factory: str | Gate | Layout,
    *,
    protocol: str | None = None,
    silent_rounds: int = 1,
    tolerance: int = 0,
    stand_in: bool = False,
    sampling: str | None = None,
    decoder: str | None = None,
    samples: int | None = None,
    seconds: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **compile_options: Unpack[CompileOptions],
) -> Simulation:
    """The logical error and acceptance of one factory, with its real rotation.

    Args:
        factory: A layout, or a gate to lay out.
        protocol: "direct", "preselect", "correct", "verify", "flag" or "silent". The default
            is "verify", and the paper's "correct" for the stand-in.
        silent_rounds: How many silent rounds "preselect" asks for.
        tolerance: How many flagged code qubits "flag" lets pass.
        stand_in: Put S in place of the rotation, as the paper does.
        sampling: "aimed" for the rare-event estimator, or "plain". The stand-in is sampled
            plainly by default, and then through sinter.
        decoder: "tesseract", the default where it is installed, or "bposd".
        samples: Stop after this many, rounded up to whole batches.
        seconds: Stop after the first batch that ends later than this. With neither limit,
            32 batches are run.
        seed: With the number of samples it fixes the result, on any number of workers. If
            Stim draws the samples, as it does for the stand-in, its version must be the same too.
        workers: Local processes; all cores by default.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Called with the work done so far, and the total.
        compile_options: For a gate: `target`, `overrides`, `connectivity`, `output_distance`,
            `rounds` and `post_rounds`, as `compile` takes them.

    Raises:
        UnfinishedError: If the workers fail after some samples. It holds the result of those.

    >>> result = simulate("T", target="paper", protocol="silent", samples=1, workers=1)
    >>> f"{result.logical_error:.1e} with {result.acceptance:.0%} accepted"
    '1.3e-09 with 51% accepted'
    """
    started = time.monotonic()
    if seconds is not None and not 0 < seconds <= MAX_SECONDS:
        raise InputError(
            f"the time is {seconds!r} s. Give more than 0, and at most {MAX_SECONDS:,}."
        )
    settings = checked_settings(
        _layout(factory, compile_options),
        protocol=protocol,
        silent_rounds=silent_rounds,
        tolerance=tolerance,
        stand_in=stand_in,
        sampling=sampling,
        decoder=decoder,
        seed=seed,
    )
    batches = settings.batches_for(MAX_SAMPLES if seconds and samples is None else samples)
    tally = Tally()
    try:
        with open_pool(workers, scheduler, started + (seconds or math.inf)) as pool:
            for _, batch in pool.run((settings, number) for number in range(batches)):
                tally += batch
                share_of_time = (time.monotonic() - started) / seconds if seconds else 0.0
                if progress:
                    progress(min(1.0, max(share_of_time, tally.batches / batches)), 1.0)
                if share_of_time >= 1 and tally.samples:
                    break
    except LayoutcError as error:
        if tally.samples:
            raise UnfinishedError(str(error), describe(settings, tally)) from None
        raise
    return describe(settings, tally)


def _layout(factory: str | Gate | Layout, options: CompileOptions) -> Layout:
    if not isinstance(factory, Layout):
        return compiler.compile(factory, **options)
    if options:
        raise InputError(
            f"a layout already has its {' and '.join(options)}. "
            "Pass a gate instead, or compile the layout again."
        )
    return factory
