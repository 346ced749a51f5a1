"""Chains: connected sets of faults that cross the rotation and together fire no detector.

A decoder goes wrong when about half of a chain happens, because the other half explains the
detectors as well. A run of misreads on one check is the simplest. The search needs no decoder.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, vstack

from layoutc.simulation.bit_rows import Bits, Floats, Integers, Rows, Words, any_in_row, packed
from layoutc.simulation.faults import Faults

_BEAM = 6_000
_MOST_KEPT_PER_LENGTH = 1_500
_COST_OF_OPEN_DETECTOR = 0.2

Chance = np.random.Generator | None
"""Without a generator, a search keeps the likeliest chains. With one, it draws fairly from all."""


@dataclass(frozen=True)
class Chains:
    members: Rows
    likelihood: Floats
    """For each chain, the tightest of the bounds on the chance that enough of it happens."""
    stands_for: Floats
    """One over the chance that the search kept the chain. This makes sums over chains unbiased."""


@dataclass(frozen=True)
class _Beam:
    paths: Integers
    open_detectors: Words
    closed_detectors: Words
    stale_checks: Words
    flips_output: Bits
    products: Floats
    stands_for: Floats

    def rows(self, chosen: Integers) -> "_Beam":
        return _Beam(*(column[chosen] for column in vars(self).values()))

    def thinned(self, promise: Floats, strata: Integers, most: int, rng: Chance) -> "_Beam":
        """Keep about as many of each stratum: the best, or a draw by priority sampling."""
        priority = promise * self.products.min(axis=1) * self.stands_for
        hopeful = np.flatnonzero(priority)
        if len(hopeful) <= most:
            return self.rows(hopeful)
        priority = priority[hopeful] / np.bincount(strata, priority)[strata[hopeful]]
        if rng is None:
            return self.rows(hopeful[np.argsort(-priority, kind="stable")[:most]])
        keys = priority / (1 - rng.random(len(hopeful)))
        threshold = np.partition(keys, -most - 1)[-most - 1]
        kept = keys > threshold
        beam = self.rows(hopeful[kept])
        return replace(beam, stands_for=beam.stands_for * np.maximum(1, threshold / priority[kept]))


def find_chains(faults: Faults, factors: Floats, *, longest: int, rng: Chance) -> Chains:
    """Grow chains from the rotation, always by a fault on the earliest open detector.

    `factors` has a row for each fault, and a column for each bound on a chain's likelihood.
    """
    effects, columns = faults.effects, faults.columns
    fired = effects[:, columns.dominant].toarray().astype(bool)
    # Faults that also fire an X check are rarer by the bias, and have likelier twins.
    is_dominant = ~any_in_row(effects[:, columns.all_minority])
    words, on_detector = packed(fired), csr_array(fired.T & is_dominant)
    stale = packed(effects[:, columns.stale].toarray().astype(bool))
    flips_output = any_in_row(effects[:, [columns.output_flip]])
    is_root = any_in_row(effects[:, np.r_[columns.stale, columns.kicked, columns.output_flip]])

    roots = np.flatnonzero(is_root & is_dominant)
    beam = _Beam(
        roots[:, None],
        words[roots],
        0 * words[roots],
        stale[roots],
        flips_output[roots],
        factors[roots],
        np.ones(len(roots)),
    )
    found = []
    for _ in range(longest):
        still_open = np.bitwise_count(beam.open_detectors).sum(axis=1)
        # Harmless loops are the likeliest by far, and would crowd out the chains that leave a
        # check stale or flip the output, and have got through the rounds.
        strata = np.minimum(np.bitwise_count(beam.stale_checks).sum(axis=1, dtype=int), 3)
        strata += 4 * beam.flips_output
        found.append(beam.thinned((still_open == 0) * 1.0, strata, _MOST_KEPT_PER_LENGTH, rng))
        strata += 8 * (_earliest(beam.open_detectors) // faults.check_count)
        promise = (still_open > 0) * _COST_OF_OPEN_DETECTOR**still_open
        beam = beam.thinned(promise, strata, _BEAM, rng)
        parent, fault = on_detector[_earliest(beam.open_detectors)].nonzero()
        # A chain grows from the first of its roots only, or it would count several times.
        is_new = (beam.paths[parent] != fault[:, None]).all(axis=1)
        is_new &= ~is_root[fault] | (fault > beam.paths[parent, 0])
        # One that comes back to a closed detector has a loop that it could do without.
        is_new &= ~(beam.closed_detectors[parent] & words[fault]).any(axis=1)
        beam, fault = beam.rows(parent[is_new]), fault[is_new]
        beam = _Beam(
            np.column_stack([beam.paths, fault]),
            beam.open_detectors ^ words[fault],
            beam.closed_detectors | beam.open_detectors & words[fault],
            beam.stale_checks ^ stale[fault],
            beam.flips_output ^ flips_output[fault],
            beam.products * factors[fault],
            beam.stands_for,
        )
    return Chains(
        vstack([_as_rows(each.paths, len(faults)) for each in found], format="csr"),
        np.concatenate([each.products.min(axis=1) for each in found]),
        np.concatenate([each.stands_for for each in found]),
    )


def _earliest(words: Words) -> Integers:
    """The lowest set bit of each row."""
    position = (words != 0).argmax(axis=1)
    word = words[np.arange(len(words)), position]
    lowest: Integers = 64 * position + np.bitwise_count(~word & (word - np.uint64(1)))
    return lowest


def _as_rows(paths: Integers, width: int) -> Rows:
    starts = np.arange(len(paths) + 1) * paths.shape[1]
    return csr_array((np.ones(paths.size, np.uint8), paths.ravel(), starts), (len(paths), width))
