"""Running one simulation, or a sweep of many over a grid of gates, protocols, rounds and noise."""

import logging
import math
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from functools import partial, reduce
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, Unpack

from layoutc import compiler
from layoutc.base import Progress
from layoutc.base.reading import fold
from layoutc.errors import InputError, LayoutcError
from layoutc.ir import Layout, load
from layoutc.rules.checking import retargeted, structural_findings
from layoutc.rules.hardware import couplers_are_alive, sites_are_alive
from layoutc.rules.reporting import RuleError
from layoutc.simulation.results import Simulation, UnfinishedError, describe
from layoutc.simulation.settings import (
    MAX_SAMPLES,
    MAX_SECONDS,
    Settings,
    checked_settings,
    noise_fingerprint,
)
from layoutc.simulation.sweep_file import SweepFile, Varied
from layoutc.simulation.tally import Tally
from layoutc.simulation.workers import Pool, open_pool
from layoutc.specification.gates import Gate, parse_modes
from layoutc.specification.options import (
    DEFAULT_TARGET,
    CircuitKeywords,
    FactoryOptions,
    ShapeKeywords,
    lists_factory_options,
)
from layoutc.target import CalibrationLike, Overrides, Target, TargetLike, load_target

_ROUNDS = ("rounds", "post_rounds")
MAX_POINTS = 2_000
_SAVE_EVERY_S = 1.0

_log = logging.getLogger(__name__)

Item = TypeVar("Item")
Several: TypeAlias = Item | Iterable[Item]


@dataclass(frozen=True)
class SweepPoint:
    varied: Varied
    """Its values of the target's varied keys, such as {"noise.p": 0.002}."""
    result: Simulation


@dataclass(frozen=True)
class Sweep:
    points: tuple[SweepPoint, ...]

    def plot(self, path: str | Path, *, x: str | None = None) -> None:
        """Draw error and acceptance as PNG, SVG or PDF.

        `x` is a varied key, "rounds", "tolerance" or "gate"; by default the one with most values.
        """
        from layoutc.simulation.plot import plot

        plot([(point.varied, point.result) for point in self.points], Path(path), x)


@dataclass
class _Point:
    settings: Settings
    varied: Varied
    tally: Tally


@lists_factory_options
def simulate(
    factory: str | Path | Gate | Layout,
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
    target: TargetLike | None = None,
    overrides: Overrides = (),
    calibration: CalibrationLike = None,
    error: float | None = None,
    **keywords: Unpack[CircuitKeywords],
) -> Simulation:
    """The logical error and acceptance of one factory, with its real rotation.

    Args:
        factory: A gate to lay out, a layout, or the path of a saved layout.
        protocol: "direct", "preselect", "correct", "verify", "local", "flag" or "silent". The
            default is the layout's own. If it has none, that is "verify", or "local" for a wide
            output, "flag" for a code of distance 5, and the paper's "correct" for the stand-in.
        silent_rounds: How many silent rounds "preselect" asks for.
        tolerance: How many flagged code qubits "flag" lets pass.
        stand_in: Put S in place of the rotation, as the paper does.
        sampling: "aimed" for the rare-event estimator, or "plain". The stand-in is sampled
            plainly by default, and then through sinter.
        decoder: "astar", "tesseract" or "bposd". The default is Tesseract where it is
            installed, and otherwise "astar".
        samples: Stop after this many, rounded up to whole batches.
        seconds: Stop after this long, set-up included. If no batch is finished
            three seconds later, the result has no samples and its intervals run from 0 to 1.
            With neither limit, 32 batches are run.
        seed: With the number of samples it fixes the result, on any number of workers. If
            Stim draws the samples, as it does for the stand-in, its version must be the same too.
        workers: Local processes; all cores by default.
        scheduler: The address of a Dask scheduler to run on instead.
        progress: Called with the work done so far, and the total.
        target: The chip. The default is "cat" for a gate, and its own for a saved layout.
        overrides: Changes to the target.
        calibration: A CSV or xlsx table of what was measured on each qubit and coupler. A
            layout stays where it is, and gets this noise in place of its own.
        error: For a gate, simulate the factory that `compile` chooses for this error.
        **keywords: For a gate, the `FactoryOptions`, whole as `options` or one at a time. A
            saved layout takes only `rounds` and `post_rounds`.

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
        layout_to_simulate(
            factory, target, overrides, keywords, calibration, error=error, protocol=protocol
        ),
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
    except LayoutcError as failure:
        if tally.samples:
            raise UnfinishedError(str(failure), describe(settings, tally)) from None
        raise
    if not tally.samples:
        _log.warning(
            "warning: the time ran out before the first batch of samples was done. "
            "Give more --seconds, or --samples 1 to wait for that batch."
        )
        # A survey alone is dropped, since no number of samples would give its result again.
        tally = Tally(unlisted=1.0)
    return _with_warning(describe(settings, tally))


def _with_warning(result: Simulation, point: str = "") -> Simulation:
    if result.disagreement:
        _log.warning(f"warning: the error{point} is not resolved. {result.disagreement}")
    return result


def layout_to_simulate(
    factory: str | Path | Gate | Layout,
    target: TargetLike | None,
    overrides: Overrides,
    keywords: CircuitKeywords,
    calibration: CalibrationLike = None,
    *,
    error: float | None = None,
    protocol: str | None = None,
) -> Layout:
    """Lay out a gate, or open a saved layout, which may take another target and other rounds."""
    given = ["target"] * (target is not None) + ["overrides"] * bool(overrides) + [*keywords]
    if isinstance(factory, Layout):
        layout = factory if calibration is None else retargeted(factory, None, (), calibration)
    elif isinstance(factory, Gate) or not _names_a_layout(factory):
        chip = load_target(DEFAULT_TARGET if target is None else target, overrides, calibration)
        gate = factory if isinstance(factory, Gate) else str(factory)
        if error is not None:
            return compiler.compile(gate, target=chip, error=error, protocol=protocol, **keywords)
        return compiler.compile(gate, target=chip, options=FactoryOptions.of(keywords))
    else:
        layout = retargeted(load(factory), target, overrides, calibration)
        checked = FactoryOptions.of(keywords)
        rounds = {name: getattr(checked, name) for name in _ROUNDS if name in keywords}
        layout = layout.model_copy(update=rounds)
        given = [name for name in keywords if name not in _ROUNDS]
    if given := given + ["error"] * (error is not None):
        raise InputError(
            f"a layout already has its {' and '.join(given).replace('_', ' ')}. "
            "Pass a gate instead, or compile the layout again."
        )
    # The figures of a layout that is no factory would mean nothing.
    errors = structural_findings(layout)
    # Nor would those of one that a newer calibration finds dead.
    if layout.target.calibration:
        errors += [*sites_are_alive(layout), *couplers_are_alive(layout)]
    if errors:
        raise RuleError(errors)
    return layout


def _names_a_layout(name: str | Path) -> bool:
    """A gate's name wins over a folder that happens to have it too."""
    with suppress(InputError):
        return isinstance(name, Path) or not parse_modes([name])
    return str(name).lower().endswith(".json") or os.path.lexists(name)


@lists_factory_options
def sweep(
    *gates: str | Gate,
    protocol: Several[str | None] = None,
    rounds: Several[int | tuple[int, int]] | None = None,
    post_rounds: Several[int] | None = None,
    silent_rounds: Several[int] = 1,
    tolerance: Several[int] = 0,
    vary: Mapping[str, Iterable[object]] | None = None,
    out: str | Path | None = None,
    target: TargetLike = DEFAULT_TARGET,
    overrides: Overrides = (),
    calibration: CalibrationLike = None,
    stand_in: bool = False,
    sampling: str | None = None,
    decoder: str | None = None,
    samples: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **keywords: Unpack[ShapeKeywords],
) -> Sweep:
    """Simulate every combination. Each point equals what `simulate` gives for it.

    Args:
        *gates: One axis of the grid. So are `protocol`, `rounds`, `post_rounds`, `silent_rounds`
            and `tolerance`, which each take one value or a list.
        rounds: A list may hold pairs (before, after), which ignore `post_rounds`.
        vary: Further axes, by the target's keys: {"noise.p": [1e-3, 2e-3], "noise.bias": [1e6]}.
        out: A CSV file that is kept up to date. If it exists the sweep goes on from it, also
            with more points or more samples.
        samples: The number of samples for each point.

    The other arguments are those of `simulate`.
    """
    base = load_target(target, overrides, calibration)
    keys = {_key(key): _listed(values) for key, values in (vary or {}).items()}
    options = FactoryOptions.of(keywords)
    schedules = _schedules(
        _listed(options.rounds if rounds is None else rounds),
        _listed(options.post_rounds if post_rounds is None else post_rounds),
    )
    methods = list(product(_listed(protocol), _listed(silent_rounds), _listed(tolerance)))
    _refuse_size([gates, schedules, methods, *keys.values()])
    file = None
    if out is not None:
        asked = options.cnot_order if keywords.keys() & {"cnot_order", "options"} else None
        file = SweepFile(Path(out), sorted(keys), noise_fingerprint(base), asked)
        options = FactoryOptions.of({"options": options, "cnot_order": file.cnot_order})
    lay_out = partial(compiler.compile, options=options)
    check = partial(
        checked_settings, stand_in=stand_in, sampling=sampling, decoder=decoder, seed=seed
    )

    running: dict[str, _Point] = {}
    for gate, (before, after), *values in product(gates, schedules, *keys.values()):
        chip = load_target(base, dict(zip(keys, values, strict=True)))
        layout = lay_out(gate, target=chip, rounds=before, post_rounds=after)
        varied = {key: _value(chip, key) for key in sorted(keys)}
        for name, silent, tolerated in methods:
            settings = check(layout, protocol=name, silent_rounds=silent, tolerance=tolerated)
            if file and file.restarts and settings.protocol == "preselect":
                settings = replace(settings, restarts=True)
            if file and decoder is None:
                settings = file.with_its_decoder(settings)
            # Protocols ignore some axes, which leaves points that are the same.
            running.setdefault(settings.fingerprint, _Point(settings, varied, Tally()))

    if file:
        for point in running.values():
            point.tally = file.resume(point.settings, point.varied, samples)
    _finish(running, file, samples, open_pool(workers, scheduler), progress)
    points = []
    for number, point in enumerate(running.values(), start=1):
        stim_version = file.stim_version(point.settings, point.varied) if file else None
        result = describe(point.settings, point.tally, stim_version)
        points.append(SweepPoint(point.varied, _with_warning(result, f" of point {number}")))
    return Sweep(tuple(points))


def _finish(
    running: Mapping[str, _Point],
    file: SweepFile | None,
    samples: int | None,
    opening: AbstractContextManager[Pool],
    progress: Progress | None,
) -> None:
    to_run = [
        (point.settings, range(point.tally.batches, point.settings.batches_for(samples)))
        for point in running.values()
    ]
    total = sum(len(numbers) for _, numbers in to_run)
    if not total:
        return
    batches = ((settings, number) for settings, numbers in to_run for number in numbers)
    saved_at = -math.inf
    try:
        with opening as pool:
            for done, (settings, tally) in enumerate(pool.run(batches), start=1):
                point = running[settings.fingerprint]
                point.tally += tally
                if file:
                    file.record(settings, point.varied, point.tally)
                    if time.monotonic() > saved_at + _SAVE_EVERY_S:
                        file.save()
                        saved_at = time.monotonic()
                if progress:
                    progress(done, total)
    except LayoutcError as error:
        if file and saved_at > -math.inf:
            error.args = (f"{error} The sweep resumes from the finished batches in {file.path}.",)
        raise
    finally:
        if file and saved_at > -math.inf:
            file.save()


def _listed(values: object) -> list[Any]:
    return (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )


def _schedules(rounds: list[Any], post_rounds: list[int]) -> list[tuple[int, int]]:
    """Pairs of rounds before and after the rotation."""
    pairs: list[Any] = []
    for each in rounds:
        pairs += [tuple(each)] if isinstance(each, Sequence) else product([each], post_rounds)
    return pairs


def _key(key: str) -> str:
    return ".".join(map(fold, key.split(".")))


def _value(target: Target, key: str) -> object:
    """A key's value as the target holds it, so that 1e-3 and "0.001" are one point."""
    return reduce(lambda table, part: table[part], key.split("."), target.model_dump())


def _refuse_size(axes: Iterable[Sequence[object]]) -> None:
    points = math.prod(map(len, axes))
    if not 1 <= points <= MAX_POINTS:
        raise InputError(
            f"the sweep has {points:,} points. Give a gate and a value on every axis, and at "
            f"most {MAX_POINTS:,} points in all."
        )
