"""The prices by which a calibration steers the placer to the best part of a chip.

Three kinds of error harm a factory. Dominant errors anywhere in it spoil the frame and flip the
output. The errors of a code qubit's rotation and readout are those that distillation removes.
Minority errors pass through a narrow output unseen. Each kind is priced by its ratio to the
chip's median, so no price depends on the units or on the overall level of the noise.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import cached_property
from statistics import fmean, median
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from layoutc.blocks.patch import NoisePrices, Region, coupler_cell
from layoutc.ir import Layout
from layoutc.noise import NoiseModel, PauliErrors, Place, Rates, minority_share
from layoutc.placement.assembly import PlacementRequest
from layoutc.target import Site
from layoutc.target.sites import are_neighbours, couplers_among

Key = TypeVar("Key")
Part = tuple[Site, ...]
"""A qubit by its site, or a coupler by the sites of its check qubit and its data qubit."""

# A factory has about five couplers and two check qubits for each code qubit. With this weight the
# rotations count about twice as much as all those, as they cause most of a usual error.
_ROTATION_WEIGHT = 30.0
# Beyond this ratio to the median, a part is as good as dead.
_MOST_RATIO = 100.0
_TOO_LITTLE_BIAS = 10 * _MOST_RATIO**2
# A further qubit of an output brings a check qubit and two couplers.
_STEP = 6


class Steering:
    """The price of each live part of a chip whose data qubits have one parity."""

    def __init__(
        self, request: PlacementRequest, noise: NoiseModel, chip: Region, medians: dict[str, float]
    ) -> None:
        """The two parities share their `medians`, so that their prices can be compared."""
        self._medians = medians
        self._request, self._noise, self._chip = request, noise, chip
        self._gate = max((gate for mode in request.modes for gate in mode), key=lambda at: at.k)
        live = [site for site in request.target.lattice.sites if chip.is_free(site)]
        self._places = {at: noise.place(at, is_check=at[0] % 2 != chip.parity) for at in live}
        self._couplers = [
            ends if self._places[ends[0]].is_check else ends[::-1]
            for ends in couplers_among(live)
            if chip.can_couple(*ends)
        ]

    def region(self, unit: int) -> Region:
        """The chip with whole prices, in which a typical coupler costs about `unit`."""

        def array(prices: Mapping[Site, float]) -> NDArray[np.int64]:
            whole = np.zeros_like(self._chip.price)
            for site, price in prices.items():
                whole[site] = round(unit * price)
            return whole

        sites = array({part[0]: price for part, price in self._round.items() if len(part) == 1})
        cells = array({coupler_cell(*ends): self._round[ends] for ends in self._couplers})
        prices = NoisePrices(sites, array(self._rotation), array(self._join), cells, _STEP * unit)
        return replace(self._chip, noise=prices)

    def price(self, layout: Layout) -> float:
        """The price of all that a layout uses, summed over its modes."""
        total = 0.0
        for mode in layout.modes:
            cnots = set(mode.cnot_sites())
            parts: list[Part] = [(site,) for site in {site for ends in cnots for site in ends}]
            parts += (ends for ends in cnots if are_neighbours(*ends))
            total += sum(self._round[part] for part in parts)
            total += sum(self._rotation[qubit.site] for qubit in mode.qubits_with("code"))
            in_code = [check for check in mode.checks if check.kind not in ("output", "joint")]
            for factory in mode.factories:
                joins = [check.qubit for check in in_code if factory.output[0] in check.support]
                total += self._join[mode.qubits[joins[0]].site] if len(joins) == 1 else 0
        return round(total, 6)

    @cached_property
    def _round(self) -> dict[Part, float]:
        """The price of each part's errors in a syndrome round."""
        noise, places = self._noise, self._places
        cnots = {ends: noise.check("Z", *map(places.__getitem__, ends)) for ends in self._couplers}
        errors: dict[Part, list[PauliErrors]] = {
            ends: [steps.cnot.errors] for ends, steps in cnots.items()
        }
        wait_ns = self._median(
            "wait", [each.prepare.duration_ns + each.measure.duration_ns for each in cnots.values()]
        )
        errors |= {(site,): [noise.idle_on(wait_ns, place)] for site, place in places.items()}
        for (check, _), steps in cnots.items():
            errors[check,] = [steps.prepare.errors, steps.measure.errors]

        def ratios(kind: str, is_counted: Callable[[str], bool]) -> dict[Part, float]:
            sums = {
                part: sum(p for each in listed for pauli, p in each.items() if is_counted(pauli))
                for part, listed in errors.items()
            }
            return _ratios(sums, self._median(kind, [sums[ends] for ends in cnots]))

        harmless = {"I", noise.dominant}
        dominant = ratios("dominant", harmless.issuperset)
        minority = ratios("minority", lambda pauli: not harmless.issuperset(pauli))
        weight = _ROTATION_WEIGHT * self._minority_share()
        # One noisy part can fail in several rounds, and so does more harm than its share.
        prices = {part: dominant[part] ** 2 + weight * minority[part] for part in errors}
        gates = self._request.target.gates
        least = gates.least_bias(self._request.output.width)
        for ends in self._couplers:
            if noise.bias_of("Z", *map(places.__getitem__, ends)) < least * (1 - 1e-9):
                prices[ends] += _TOO_LITTLE_BIAS
        return prices

    @cached_property
    def _flips(self) -> dict[Site, float]:
        """The chance that each data qubit, as a code qubit, is misread after its rotation."""
        noise = self._noise

        def flip(place: Place) -> float:
            steps = (
                noise.rotation_on(self._gate, place),
                noise.operation_on(noise.final_readout, place),
            )
            return sum(minority_share(each.errors, noise) for each in steps) + noise.twirl_on(place)

        return {site: flip(place) for site, place in self._places.items() if not place.is_check}

    @cached_property
    def _rotation(self) -> dict[Site, float]:
        ratios = _ratios(self._flips, self._median("flips", self._flips.values()))
        return {site: _ROTATION_WEIGHT * ratio for site, ratio in ratios.items()}

    @cached_property
    def _join(self) -> dict[Site, float]:
        """If one check alone joins an output to its code, three misreads of it flip the output."""
        misreads = {at: self._round[at,] for at, place in self._places.items() if place.is_check}
        ratios = _ratios(misreads, self._median("misreads", misreads.values()))
        # The price of a round is a square already.
        return {site: _ROTATION_WEIGHT * ratio**1.5 for site, ratio in ratios.items()}

    def _minority_share(self) -> float:
        """About the share of a factory's error that minority errors cause, from 0 to 1."""
        rates, rounds = Rates.of(self._noise), self._request.options.total_rounds
        code = self._request.body(self._gate).distillation
        output = self._request.output.errors(rates, rounds)
        others = self._median("flips", self._flips.values()) + rates.residual / 2
        without = code.leading_error(others) + output.dominant
        total = code.leading_error(others + rounds * rates.minority) + sum(output)
        return 1 - without / total if total else 0.0

    def _median(self, kind: str, values: Collection[float]) -> float:
        """The median of a kind of figure, or its mean if most are zero."""
        if not self._medians.get(kind):
            self._medians[kind] = (median(values) or fmean(values)) if values else 0.0
        return self._medians[kind]


def _ratios(values: Mapping[Key, float], typical: float) -> dict[Key, float]:
    return {
        key: min(value / typical, _MOST_RATIO) if typical else float(value > 0)
        for key, value in values.items()
    }
