"""Where synthesis stops. Work is counted in look-ups, so that no result depends on the clock."""

MIN_EPSILON = 1e-5
"""Below this distance only an exact word, or a lucky one, is found."""

ROUNDING = 1e-13
"""Distances that differ by less are equal; a word that is nearer than this is exact."""

TABLE_SIZES = tuple(8**power * 2 for power in range(2, 8))
MAX_WORK = 2**29
MIN_PRICE = 1e-9
MAX_PRICE = 1e9
MAX_TEXT_LENGTH = 4_000
MAX_ANGLE = 1e6
UNITARITY_TOLERANCE = 1e-6
