"""The conformal maps agree with exact values, and with Laplace's equation solved on a grid."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import spsolve

from layoutc.floorplan.coplanar import coplanar_waveguide

VACUUM_OHM = 376.7303


def graded(count, *edges):
    """Grid lines that crowd towards each of some edges, where the field is singular."""
    steps = np.geomspace(1e-3, 1e4, count)
    lines = np.unique([edge + way * step for edge in edges for way in (1, -1) for step in steps])
    lines = lines[np.abs(lines[:, None] - edges).min(axis=1) > 9e-4]
    return np.union1d(lines[np.diff(lines, prepend=-np.inf) > 1e-4], edges)


def capacitance(*line):
    """A grid errs by the square of its steps, so two grids give the limit."""
    coarse, fine = (on_a_grid(count, *line) for count in (31, 61))
    return (4 * fine - coarse) / 3


def on_a_grid(count, width, gap, permittivity, substrate, cover):
    """The whole line's capacitance per length, over that of the vacuum, from its right half."""
    x, y = (
        graded(count, width / 2, width / 2 + gap),
        np.union1d(graded(count, 0), [-substrate, cover or 0]),
    )
    x, y = np.append(0, x[x > 0]), y[y <= (cover or np.inf)]
    middles = (y[1:] + y[:-1]) / 2
    medium = np.where((-substrate < middles) & (middles < 0), permittivity, 1)

    def stiffness(lines, weights):
        step = sparse.diags([-1.0, 1.0], [0, 1], shape=(len(lines) - 1, len(lines)))
        along = step.T @ sparse.diags(weights / np.diff(lines)) @ step
        return along, sparse.diags(abs(step).T @ (weights * np.diff(lines) / 2))

    (along_x, share_x), (along_y, share_y) = stiffness(x, 1), stiffness(y, medium)
    energy = (sparse.kron(share_y, along_x) + sparse.kron(along_y, share_x)).tocsr()
    x, y = (each.ravel() for each in np.meshgrid(x, y))
    line = (y == 0) & (x <= width / 2)
    free = ~(line | ((y == 0) & (x >= width / 2 + gap)) | (y == cover))
    volts = line.astype(float)
    volts[free] = spsolve(energy[free][:, free].tocsc(), -(energy @ volts)[free])
    return 2 * volts @ energy @ volts


@pytest.mark.parametrize(
    ("width", "gap", "substrate", "cover", "within"),
    [
        (10, 6, 525, None, 0.003),
        (100, 20, 525, None, 0.003),
        (10, 6, 20, None, 0.003),
        (10, 6, 525, 8, 0.01),
        (10, 6, 525, 3, 0.03),
    ],
)
def test_a_cross_section_agrees_with_finite_differences(width, gap, substrate, cover, within):
    empty, loaded = (capacitance(width, gap, each, substrate, cover) for each in (1, 11.45))
    line = coplanar_waveguide(
        width, gap, permittivity=11.45, substrate_um=substrate, cover_um=cover
    )
    assert line.impedance_ohm == pytest.approx(VACUUM_OHM / math.sqrt(empty * loaded), rel=within)
    assert line.delay_ps(299.79) == pytest.approx(math.sqrt(loaded / empty), rel=within)


def test_the_line_that_maps_to_a_square_has_a_quarter_of_the_vacuums_impedance():
    line = coplanar_waveguide(2, math.sqrt(2) - 1, permittivity=7, substrate_um=1e4)
    assert line == pytest.approx((VACUUM_OHM / 4 / 2, 4))


@pytest.mark.parametrize("width", [0.1, 10_000])
@pytest.mark.parametrize("gap", [0.1, 10_000])
@pytest.mark.parametrize("height", [0.1, 10_000])
def test_the_extremes_that_a_target_allows_give_finite_figures(width, gap, height):
    line = coplanar_waveguide(width, gap, permittivity=12, substrate_um=height, cover_um=height)
    assert 0 < line.impedance_ohm < 2_000
    assert 1 <= line.permittivity <= 12
