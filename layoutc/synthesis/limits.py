"""Where synthesis stops. Work is counted, not timed, so no result depends on the machine."""

MIN_EPSILON = 1e-5
"""Below this distance a search is brief, and finds only an exact word or a lucky one."""

ROUNDING = 1e-13
"""Distances that differ by less are equal, and a word that is nearer than this is exact."""

TABLE_SIZES = (2**7, 2**10, 2**13, 2**16, 2**19, 2**22)
"""Entries in the tables that a search climbs through. The last takes about 300 MB."""

MAX_WORK = 2**29
"""Look-ups in the last table before a search gives up, which takes up to a minute or so."""

MIN_PRICE = 1e-9
MAX_PRICE = 1e9
MAX_TEXT_LENGTH = 4_000
MAX_ANGLE = 1e6
UNITARITY_TOLERANCE = 1e-6
