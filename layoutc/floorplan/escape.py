"""What both wiring styles do: lead lines out from under a cat, spread them, and draw them."""

import math
from collections.abc import Sequence

import gdstk
import shapely

from layoutc.floorplan.model import CatCell
from layoutc.floorplan.shapes import disc, merged, rounded, trace
from layoutc.target import Target


def ways_out(cat: CatCell, direction: complex, target: Target) -> dict[str, list[complex]]:
    """Each line's points up to the lane in which it leaves the footprint in one direction.

    The points are turned so that this direction is +x, and the highest lane comes first.
    A line whose way is blocked steps aside. If no lane is free, the design rules say so.
    """
    bumps = {name: cat.ports[name] / direction for name in target.wiring.lines}
    wiring, waveguides = target.wiring, target.waveguides
    clearance = (wiring.bump_land_um + waveguides.width_um) / 2 + target.design_rules.min_spacing_um
    edge, half_height = cat.footprint.reach(direction), cat.footprint.reach(1j * direction)
    # A wide step leaves room for a gentle bend, so narrow ones are tried last.
    strides = max(clearance, waveguides.bend_radius_um), clearance
    sidesteps = [
        sign * count * stride
        for stride in strides
        for count in range(2 * len(bumps))
        for sign in (1, -1)
    ]
    obstacles: dict[str, shapely.Geometry] = {
        name: shapely.Point(at.real, at.imag) for name, at in bumps.items()
    }
    ways = {}
    for name in sorted(bumps, key=lambda name: -bumps[name].real):
        x, y = bumps[name].real, bumps[name].imag
        others = [obstacle for other, obstacle in obstacles.items() if other != name]
        ways[name] = [bumps[name]]
        for lane in (y + sidestep for sidestep in sidesteps):
            way = shapely.LineString([(x, y), (x, lane), (edge, lane)])
            if abs(lane) < half_height and all(way.distance(at) >= clearance for at in others):
                ways[name].append(complex(x, lane))
                obstacles[name] = way
                break
    return dict(sorted(ways.items(), key=lambda item: -item[1][-1].imag))


def fan_out(
    starts: Sequence[float], ends: Sequence[float], target: Target
) -> list[tuple[float, float]]:
    """The depths between which parallel lines shift sideways, at 45° or less.

    Both lists rise. Where lines bend together, the outer one bends first, so they keep their pitch.
    """
    slant_pitch = math.sqrt(2) * target.waveguides.line_pitch_um
    depths = [0.0] * len(starts)
    for at in reversed(range(len(starts) - 1)):
        if ends[at] > starts[at]:
            depths[at] = max(0, depths[at + 1] + slant_pitch - (starts[at + 1] - starts[at]))
    for at in range(1, len(starts)):
        if ends[at] < starts[at]:
            depths[at] = max(0, depths[at - 1] + slant_pitch - (starts[at] - starts[at - 1]))
    least = 2 * target.waveguides.bend_radius_um
    return [
        (depth, depth + max(abs(end - start), least))
        for depth, start, end in zip(depths, starts, ends, strict=True)
    ]


def wire_spine(points: Sequence[complex], target: Target) -> list[complex]:
    """A bend too near the bump's land would leave a notch beside it."""
    straight = target.wiring.bump_land_um / 2 + target.design_rules.min_spacing_um
    return rounded(points, target.waveguides.bend_radius_um, straight=straight)


def wire(spine: Sequence[complex], target: Target) -> list[gdstk.Polygon]:
    """A control line, with the land for its bump at its start."""
    land = disc(target.wiring.bump_land_um, target.layers.wire).translate(spine[0])
    return merged([trace(spine, target.waveguides.width_um), land], target.layers.wire)


def bumps(cat: CatCell, target: Target) -> list[gdstk.Polygon]:
    """The bumps of one cat."""
    wiring = target.wiring
    return [disc(wiring.bump_um, target.layers.bump, cat.ports[name]) for name in wiring.lines]
