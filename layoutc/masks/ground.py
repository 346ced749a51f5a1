"""What stands on the ground planes: bridges across waveguides, ground bumps and flux-trap holes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
import shapely
from numpy.typing import NDArray

from layoutc.floorplan import Floorplan
from layoutc.floorplan.coplanar import FOOT_SETBACK_UM
from layoutc.floorplan.elements import Box, Placement
from layoutc.floorplan.geometry import Indices, Points, Shapes, moved, overlaps, xy
from layoutc.floorplan.shapes import disc
from layoutc.ir.editions import SIGN_OFF_EDITION
from layoutc.masks.stamps import Copies, Fill, Stamp, as_points, drawn_on, grown
from layoutc.masks.tiling import Tiling, groups, kinds_of, neighbours, squares
from layoutc.target import Target
from layoutc.target.floorplan_keys import Layer

# A straight stretch that is shorter than this many widths of a bridge gets none.
_SHORTEST_STRETCH = 8
# Strips of ground whose widths differ by less than this get the same foot.
_STEP_UM = 0.5
# Probes start this far outside the waveguide's own gap, which rounding may have widened.
_SLACK_UM = 0.01


def bridges(
    floorplan: Floorplan,
    layer: Layer,
    occupied: Sequence[Copies],
    facing: Sequence[Copies],
    target: Target,
    *,
    in_rows: bool,
) -> list[Stamp]:
    """Bridges across the straight stretches of a layer's waveguides, where both feet find ground.

    None stands opposite anything that is `facing` it on the other die. With `in_rows`, the bridges
    of parallel lines line up, and share their feet where the ground between the lines is narrow.
    """
    width, least = target.masks.bridge_um, target.design_rules.min_width_um
    edge = target.waveguides.width_um / 2 + target.masks.gap_um
    waveguides = [at for at in floorplan.placements if at.spines and drawn_on(layer, at)]
    places = [each for guide in waveguides for each in _places(guide, target, in_rows=in_rows)]
    centres = np.concatenate([as_points([]), *(at for at, _ in places)])
    headings = np.repeat(as_points([way for _, way in places]), [len(at) for at, _ in places])

    # On a strip that is narrower than this, two feet would leave too small a space between them.
    ample = 2 * (width + FOOT_SETBACK_UM) + least
    half, reach = width / 2 + least, edge + ample + width + least
    # A lattice has few kinds of place, and the first of each is measured for all.
    first, kind, (obstacles, opposite) = _kinds_of_place(centres, headings, reach, occupied, facing)
    left, right = (
        _ground_beside(centres[first], side * headings[first], edge, ample, half, obstacles)[kind]
        for side in (1, -1)
    )
    setbacks = 2 * FOOT_SETBACK_UM * (floorplan.edition >= SIGN_OFF_EDITION)
    has_room = np.minimum(left, right) >= max(least_foot_um(floorplan, target) + setbacks, _STEP_UM)
    reach_left, reach_right = (
        edge + np.where(strip < ample, strip, FOOT_SETBACK_UM + width) for strip in (left, right)
    )

    def areas(at: Indices) -> Shapes:
        return _rectangles(centres[at], headings[at], half, -reach_right[at], reach_left[at])

    faced = shapely.STRtree(areas(first)).query(opposite, predicate="intersects")[1]
    has_room[np.isin(kind, faced)] = False
    one, other = overlaps(squares(centres, reach))
    stagger = ((centres[other] - centres[one]) / headings[one]).real
    one, other = (at[has_room[one] & (np.abs(stagger) > _SLACK_UM)] for at in (one, other))
    has_room[other[shapely.intersects(areas(one), areas(other))]] = False

    alike: dict[tuple[complex, float, float], list[complex]] = defaultdict(list)
    chosen = (
        each[has_room].tolist() for each in (_snapped(centres, headings), headings, left, right)
    )
    for centre, heading, on_left, on_right in zip(*chosen, strict=True):
        alike[heading, on_left, on_right].append(centre)
    return [
        _bridge(f"bridge_{number}", heading, strips, ample, as_points(origins), target)
        for number, ((heading, *strips), origins) in enumerate(alike.items())
    ]


def _kinds_of_place(
    centres: Points, headings: Points, reach: float, *surroundings: Sequence[Copies]
) -> tuple[Indices, Indices, list[Shapes]]:
    """Places are of one kind if they have one heading, and the same shapes within reach.

    This gives the first place of each kind, the kind of each place, and from each list of
    surroundings the shapes that are near a first place.
    """
    copies = [each for some in surroundings for each in some]
    place, owner, offsets = neighbours(centres, reach, copies)
    kinds, _ = kinds_of(len(centres), place, owner, offsets)
    keys = np.column_stack([kinds, xy(headings)])
    _, first, kind = np.unique(keys, axis=0, return_index=True, return_inverse=True)

    near = np.isin(place, first)
    found = np.column_stack([owner[near], xy(centres[place[near]] + offsets[near]).round(4)])
    owners, x, y = np.unique(found, axis=0).T
    shapes = moved([copies[int(at)].shape for at in owners], x + 1j * y)
    ends = np.cumsum([len(some) for some in surroundings])
    return first, kind.ravel(), np.split(shapes, np.searchsorted(owners, ends[:-1]))


def least_foot_um(floorplan: Floorplan, target: Target) -> float:
    """Stored layouts keep their smaller feet, since other bridges would move the ground bumps."""
    if floorplan.edition < SIGN_OFF_EDITION:
        return target.design_rules.min_width_um
    return min(target.masks.min_foot_um, target.masks.bridge_um)


def _places(guide: Placement, target: Target, *, in_rows: bool) -> Iterator[tuple[Points, complex]]:
    """The centres of the bridges that each straight stretch could have, with its heading."""
    pitch, width = target.masks.bridge_pitch_um, target.masks.bridge_um
    for spine in map(as_points, guide.spines):
        steps = np.diff(spine)
        is_long = np.abs(steps) >= _SHORTEST_STRETCH * width
        for start, step in zip(spine[:-1][is_long].tolist(), steps[is_long].tolist(), strict=True):
            length = abs(step)
            heading = step / length
            if in_rows:
                first = (pitch / 2 - (start / heading).real - width) % pitch + width
                along = np.arange(first, length - width, pitch)
            else:
                count = max(1, round(length / pitch))
                along = (np.arange(count) + 0.5) * length / count
            centres = np.add.outer(as_points(guide.origins), start + along * heading).ravel()
            yield centres, complex(round(heading.real, 9), round(heading.imag, 9))


def _snapped(points: Points, headings: Points | complex) -> Points:
    """Round along and across a heading, so that diagonal bridges in a row have edges in line."""
    steps = np.round(headings)
    return as_points(np.round(points / steps, 3) * steps)


def _rectangles(
    centres: Points,
    headings: Points,
    half_length: float,
    low: float | NDArray[np.float64],
    high: float | NDArray[np.float64],
) -> Shapes:
    """Rectangles that lie along the headings, from `low` to `high` µm on their left."""
    corners = [(-1, low), (1, low), (1, high), (-1, high)]
    points = [centres + headings * (end * half_length + 1j * across) for end, across in corners]
    return np.asarray(shapely.polygons(xy(np.stack(points, axis=1))))


def _ground_beside(
    centres: Points, headings: Points, edge: float, most: float, half: float, obstacles: Shapes
) -> NDArray[np.float64]:
    """The width of the ground on the left of a waveguide at each centre, up to `most`."""
    start = edge + _SLACK_UM
    probes = _rectangles(centres, headings, half, start, edge + most)
    obstacle, probe = shapely.STRtree(probes).query(obstacles, predicate="intersects")
    ends = [centres[probe] + headings[probe] * complex(end, start) for end in (-half, half)]
    shores = shapely.linestrings(xy(np.stack(ends, axis=1)))
    distances = shapely.distance(shores, obstacles[obstacle]) + 2 * _SLACK_UM
    widths = np.full(len(centres), most)
    np.minimum.at(widths, probe, distances // _STEP_UM * _STEP_UM)
    return widths


def _bridge(
    name: str,
    heading: complex,
    strips: Sequence[float],
    ample: float,
    origins: Points,
    target: Target,
) -> Stamp:
    """A bridge with a foot on each of two strips of ground, of which the left one comes first."""
    width, layers = target.masks.bridge_um, target.layers
    edge = target.waveguides.width_um / 2 + target.masks.gap_um

    def across(low: float, high: float) -> shapely.Polygon:
        corners = as_points([complex(-width / 2, low), complex(width / 2, low)])
        corners = np.concatenate([corners, corners[::-1] + 1j * (high - low)])
        return shapely.Polygon(xy(_snapped(heading * corners, heading)))

    feet, ends = [], []
    for side, strip in zip((1, -1), strips, strict=True):
        setback = min(FOOT_SETBACK_UM, (strip - target.design_rules.min_width_um) / 4)
        ends.append(side * (edge + (strip - setback if strip < ample else setback + width)))
        feet.append(across(side * (edge + setback), ends[-1]))
    span = across(*ends)
    return Stamp(name, {layers.crossover: [span], layers.crossover_foot: feet}, origins, [span])


def ground_bumps(floorplan: Floorplan, occupied: Sequence[Copies], target: Target) -> Fill:
    """Bumps that join the two ground planes. `occupied` holds what stands on either die."""
    wiring = target.wiring
    bump = shapely.Polygon(disc(wiring.bump_um, (0, 0)).points)
    clearance = max(wiring.bump_land_um, wiring.bump_um) / 2 + target.design_rules.min_spacing_um
    pitch = max(target.masks.ground_bump_pitch_um, wiring.bump_pitch_um)
    layer = target.masks.ground_bump_layer
    # The lines' own bumps need the pitch of bumps, which may reach beyond their footprint.
    near = shapely.Point(0, 0).buffer(
        max(wiring.bump_pitch_um - clearance, 0) * 1.02 + 1, quad_segs=4
    )
    occupied = [*occupied, Copies(near, as_points([line.bump for line in floorplan.lines]))]
    die = floorplan.qubit_die
    return _fill("ground_bump", layer, bump, pitch, clearance, die, occupied, target)


def flux_holes(die: Box, occupied: Sequence[Copies], bumps: Fill, target: Target) -> Fill:
    """Holes that keep their own width from everything else, so that they cut nothing off."""
    side, land = target.masks.hole_um, target.wiring.bump_land_um
    lands = [
        Copies(shapely.MultiPoint(xy(bumps.grid[filled])).buffer(land / 2, quad_segs=4), tiles)
        for filled, tiles in bumps.patterns
    ]
    hole = shapely.box(-side / 2, -side / 2, side / 2, side / 2)
    clearance = side * (1 + math.sqrt(0.5)) + target.design_rules.min_width_um
    pitch, layer = target.masks.hole_pitch_um, target.masks.etch_layer
    return _fill("hole", layer, hole, pitch, clearance, die, [*occupied, *lands], target)


def _fill(
    name: str,
    layer: Layer,
    polygon: shapely.Polygon,
    least_pitch: float,
    clearance: float,
    die: Box,
    occupied: Sequence[Copies],
    target: Target,
) -> Fill:
    """Fill a die. The pitch is raised until the grid repeats with the lattice."""
    size = target.die.pitch_um * math.ceil(least_pitch / target.die.pitch_um)
    count = math.floor(size / least_pitch + 1e-9)
    # An even number of nanometres keeps the points on the grid when they lie between its lines.
    steps = (np.arange(count) - (count - 1) / 2) * (2 * round(size / count / 2, 3))
    grid = np.add.outer(1j * steps, steps)
    outside = shapely.box(*die.grown(2 * size)).difference(shapely.box(*die))
    obstacles = [
        Copies(grown(shape, clearance), origins)
        for shape, origins in (*occupied, Copies(outside, as_points([0])))
    ]
    shapely.prepare([each.shape for each in obstacles])
    tiling = Tiling(die, size, obstacles)

    alike: dict[bytes, list[Points]] = defaultdict(list)
    for (shapes, offsets), (_, tiles) in zip(
        tiling.kinds(), groups(tiling.kind.ravel()), strict=True
    ):
        blocked = _covered(grid, shapes, offsets)
        if not blocked.all():
            alike[(~blocked).tobytes()].append(tiling.centres.ravel()[tiles])
    patterns = [
        (np.frombuffer(filled, dtype=np.bool_).reshape(grid.shape), np.concatenate(tiles))
        for filled, tiles in alike.items()
    ]
    return Fill(name, layer, polygon, grid, patterns)


def _covered(grid: Points, shapes: Shapes, offsets: Points) -> NDArray[np.bool_]:
    """Which points of a grid lie in any of some moved shapes. Only their bounds are searched."""
    x, y = grid[0].real - offsets.real[:, None], grid[:, 0].imag - offsets.imag[:, None]
    left, bottom, right, top = shapely.bounds(shapes).T[..., None]
    in_rows, in_columns = (bottom <= y) & (y <= top), (left <= x) & (x <= right)
    shape, row, column = np.nonzero(in_rows[:, :, None] & in_columns[:, None, :])
    inside = shapely.intersects_xy(shapes[shape], x[shape, column], y[shape, row])
    covered = np.zeros(grid.shape, dtype=np.bool_)
    covered[row[inside], column[inside]] = True
    return covered
