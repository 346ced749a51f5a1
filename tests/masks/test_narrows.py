"""KLayout's width and space checks judge both the search for narrow places and their cleaning."""

import numpy as np
import pytest
import shapely
from klayout import db
from shapely import affinity

import layoutc
from layoutc.masks.cleaning import cleaned
from layoutc.masks.narrows import narrows
from layoutc.masks.stamps import on_grid, polygons_in

TARGET = layoutc.load_target("cat")


def random_etch(seed):
    """Some bars and discs at any angle, which cross, graze and nearly miss one another."""
    rng = np.random.default_rng(seed)
    parts = []
    for _ in range(5):
        bar = shapely.box(0, 0, rng.uniform(10, 50), rng.uniform(5, 9))
        shape = bar if rng.random() < 0.7 else shapely.Point(0, 0).buffer(rng.uniform(4, 12))
        turned = affinity.rotate(shape, rng.choice([0, 45, 90, rng.uniform(0, 180)]))
        parts.append(affinity.translate(turned, *rng.uniform(0, 50, 2)))
    return on_grid(parts)


def klayout_narrows(etch, *, shielded=True):
    """The markers in the metal, and those in the gaps."""
    region = db.Region()
    for part in polygons_in(etch):
        hull, *holes = (
            [db.Point(round(1000 * x), round(1000 * y)) for x, y in ring.coords[:-1]]
            for ring in shapely.get_rings(part)
        )
        polygon = db.Polygon(hull)
        for hole in holes:
            polygon.insert_hole(hole)
        region.insert(polygon)
    metal = db.Region(region.bbox().enlarged(10_000)) - region
    return [
        [
            shapely.MultiPoint([(at.x / 1000, at.y / 1000) for at in ends]).convex_hull
            for pair in check(2_000, False, db.Metrics.Euclidian, 80, shielded=shielded).each()
            for ends in [(pair.first.p1, pair.first.p2, pair.second.p1, pair.second.p2)]
        ]
        for check in (metal.width_check, metal.space_check)
    ]


def are_among(these, those):
    return all(shapely.dwithin(each, those, 0.01).any() for each in these)


def test_narrow_places_are_those_that_klayout_finds():
    """KLayout may pass over pairs with edges between them or not, and ours lie in between."""
    count = 0
    for etch in map(random_etch, range(300, 360)):
        found = narrows(etch, 2, 2, sharper_than_deg=80)
        fewest, most = klayout_narrows(etch), klayout_narrows(etch, shielded=False)
        for index, is_metal in enumerate((True, False)):
            ours = [
                shapely.GeometryCollection(each.sides(2.01)).convex_hull
                for each in found
                if each.is_metal is is_metal
            ]
            assert are_among(fewest[index], ours) and are_among(ours, most[index])
            count += len(ours)
    assert count > 200


def test_corners_that_kiss_are_narrow_metal():
    etch = shapely.MultiPolygon([shapely.box(0, 0, 10, 10), shapely.box(10, 10, 20, 20)])
    assert {each.width_um for each in narrows(etch, 2, 2) if each.is_metal} == {0}
    assert klayout_narrows(cleaned(etch, TARGET)) == [[], []]


def test_cleaning_leaves_nothing_narrow_and_joins_nothing():
    for etch in map(random_etch, range(400, 440)):
        clean = cleaned(etch, TARGET)
        assert klayout_narrows(clean) == [[], []]
        # Only the tip of a notch may be filled, so no two pieces of metal are joined.
        assert (etch - clean).buffer(-1.1).is_empty


def test_cleaning_leaves_a_sound_etch_as_it_is():
    ring = on_grid([shapely.Point(0, 0).buffer(50) - shapely.box(-20, -20, 20, 20)])
    assert cleaned(ring, TARGET).equals(ring)


@pytest.mark.parametrize("kept", ["conductors", "as_drawn"])
def test_cleaning_spares_a_thin_conductor_and_what_a_designer_drew(kept):
    wire = shapely.box(6, 0, 7, 50)
    etch = shapely.box(0, 0, 13, 50) - wire
    spared = {"conductors": wire, "as_drawn": etch.boundary}[kept]
    assert cleaned(etch, TARGET).contains(wire)
    assert cleaned(etch, TARGET, **{kept: spared}).equals(etch)
