"""A sweep: simulations over a grid of gates, protocols, rounds and noise."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial, reduce
from itertools import product
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from layoutc import compiler, defaults
from layoutc.errors import InputError, LayoutcError
from layoutc.gate import Gate
from layoutc.reading import fold
from layoutc.simulation.result import Simulation, describe
from layoutc.simulation.settings import Settings, checked_settings, noise_fingerprint
from layoutc.simulation.single import Progress
from layoutc.simulation.sweep_file import SweepFile, Varied
from layoutc.simulation.tally import Tally
from layoutc.simulation.workers import Pool, open_pool
from layoutc.target import Overrides, Target, TargetLike, load_target

MAX_POINTS = 2_000
_SAVE_EVERY_S = 1.0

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
class _Job:
    settings: Settings
    varied: Varied
    tally: Tally


def sweep(
    *gates: str | Gate,
    protocol: Several[str | None] = None,
    rounds: Several[int | tuple[int, int]] = defaults.ROUNDS,
    post_rounds: Several[int] = defaults.POST_ROUNDS,
    silent_rounds: Several[int] = 1,
    tolerance: Several[int] = 0,
    vary: Mapping[str, Iterable[object]] | None = None,
    out: str | Path | None = None,
    target: TargetLike = defaults.TARGET,
    overrides: Overrides = (),
    connectivity: str = defaults.CONNECTIVITY,
    output_distance: int = defaults.OUTPUT_DISTANCE,
    stand_in: bool = False,
    sampling: str | None = None,
    decoder: str | None = None,
    samples: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Simulate every combination. Each point equals what `simulate` gives for it.

    Args:
        gates: One axis of the grid. So are `protocol`, `rounds`, `post_rounds`, `silent_rounds`
            and `tolerance`, which each take one value or a list.
        rounds: A list may hold pairs (before, after), which ignore `post_rounds`.
        vary: Further axes, by the target's keys: {"noise.p": [1e-3, 2e-3], "noise.bias": [1e6]}.
        out: A CSV file that is kept up to date. If it exists the sweep goes on from it, also
            with more points or more samples.
        samples: For each point.

    The other arguments are those of `simulate`.
    """
    base = load_target(target, overrides)
    keys = {_key(key): _listed(values) for key, values in (vary or {}).items()}
    schedules = _schedules(_listed(rounds), _listed(post_rounds))
    methods = list(product(_listed(protocol), _listed(silent_rounds), _listed(tolerance)))
    _refuse_size([gates, schedules, methods, *keys.values()])
    lay_out = partial(compiler.compile, connectivity=connectivity, output_distance=output_distance)
    check = partial(
        checked_settings, stand_in=stand_in, sampling=sampling, decoder=decoder, seed=seed
    )

    jobs: dict[str, _Job] = {}
    for gate, (before, after), *values in product(gates, schedules, *keys.values()):
        chip = load_target(base, dict(zip(keys, values, strict=True)))
        layout = lay_out(gate, target=chip, rounds=before, post_rounds=after)
        varied = {key: _value(chip, key) for key in sorted(keys)}
        for name, silent, tolerated in methods:
            settings = check(layout, protocol=name, silent_rounds=silent, tolerance=tolerated)
            # Protocols ignore some axes, which leaves points that are the same.
            jobs.setdefault(settings.fingerprint, _Job(settings, varied, Tally()))

    file = None
    if out is not None:
        file = SweepFile(Path(out), sorted(keys), noise_fingerprint(base))
        for job in jobs.values():
            job.tally = file.resume(job.settings, job.varied)
    _finish(jobs, file, samples, open_pool(workers, scheduler), progress)
    points = []
    for job in jobs.values():
        stim_version = file.stim_version(job.settings, job.varied) if file else None
        points.append(SweepPoint(job.varied, describe(job.settings, job.tally, stim_version)))
    return Sweep(tuple(points))


def _finish(
    jobs: Mapping[str, _Job],
    file: SweepFile | None,
    samples: int | None,
    opening: AbstractContextManager[Pool],
    progress: Progress | None,
) -> None:
    to_run = [
        (job.settings, range(job.tally.batches, job.settings.batches_for(samples)))
        for job in jobs.values()
    ]
    total = sum(len(numbers) for _, numbers in to_run)
    if not total:
        return
    batches = ((settings, number) for settings, numbers in to_run for number in numbers)
    saved_at = -math.inf
    try:
        with opening as pool:
            for done, (settings, tally) in enumerate(pool.run(batches), start=1):
                job = jobs[settings.fingerprint]
                job.tally += tally
                if file:
                    file.record(settings, job.varied, job.tally)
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
