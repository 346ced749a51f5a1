"""Solving |v|² = ξ for v in the ring ℤ[ζ], by factoring (Ross and Selinger, arXiv:1403.2975).

ζ is a root of x^n + 1, where n is 4 or 8, and an element of the ring is a polynomial in it. Both
rings have unique factorisation. So v takes, from each pair of conjugate primes, as many factors as
ξ has of either one. The norms that synthesis meets have 25 digits at most, and are factored fully.
"""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

from flint import fmpz, fmpz_mat, fmpz_mod_poly_ctx, fmpz_poly

Element = fmpz_poly

# These are FLINT's defaults for LLL, which takes its arguments by position.
_DELTA, _ETA = 0.99, 0.51


class Ring:
    """The cyclotomic integers ℤ[ζ], with ζ^n = −1."""

    def __init__(self, n: int) -> None:
        self.n = n
        self._modulus = fmpz_poly([1, *[0] * (n - 1), 1])
        self._ramified = fmpz_poly([1, 1])
        self._primes_above = lru_cache(maxsize=4096)(self._split)

    def coefficients(self, x: Element) -> list[int]:
        return [int(x[power]) for power in range(self.n)]

    def times(self, x: Element, y: Element) -> Element:
        return x * y % self._modulus

    def conjugate(self, x: Element) -> Element:
        return fmpz_poly([x[0], *(-x[self.n - power] for power in range(1, self.n))])

    def squared(self, x: Element) -> Element:
        """The square of the absolute value."""
        return self.times(x, self.conjugate(x))

    def turns(self, x: Element, count: int) -> list[list[int]]:
        """The coefficients of x, ζx, ζ²x and so on."""
        rows = [self.coefficients(x)]
        while len(rows) < count:
            rows.append([-rows[-1][-1], *rows[-1][:-1]])
        return rows

    def norm_at(self, level: int) -> Element:
        """The value of |u|² + |v|² for the words of a level."""
        twos, rest = divmod(level, self.n // 2)
        return self.times(self.squared(self._ramified) ** rest, fmpz_poly([2**twos]))

    def solve(self, xi: Element) -> list[Element]:
        """Every v with |v|² = ξ, up to a power of ζ. No embedding of ξ may be negative.

        Read backwards, the list gives the complex conjugates, again up to a power of ζ.

        >>> len(ring(8).solve(fmpz_poly([17]))), len(ring(8).solve(fmpz_poly([31])))
        (16, 0)
        """
        if xi.degree() < 0:
            return [xi]
        factors = [(int(p), power) for p, power in fmpz(math.isqrt(self._norm(xi))).factor()]
        # Only the primes above these are their own conjugates, and they must come in pairs.
        if any(power % 2 and (p + 1) % (2 * self.n) == 0 for p, power in factors):
            return []
        solutions, rest = [fmpz_poly([1])], xi
        for prime in (prime for p, _ in sorted(factors) for prime in self._primes_above(p)):
            mirror, pairs = self.conjugate(prime), 0
            while (quotient := self._divide(rest, self.times(prime, mirror))) is not None:
                rest, pairs = quotient, pairs + 1
            if pairs:
                shares = [pairs] if self._divide(mirror, prime) else range(pairs + 1)
                parts = [prime**share * mirror ** (pairs - share) for share in shares]
                solutions = [self.times(v, part) for v in solutions for part in parts]
        if self._norm(rest) != 1:
            return []
        unit = self._root_of_unit(rest)
        return [self.times(v, unit) for v in solutions]

    def _norm(self, x: Element) -> int:
        return int(self._modulus.resultant(x))

    def _divide(self, x: Element, y: Element) -> Element | None:
        """The quotient, if it lies in the ring."""
        # Multiplying by y(−ζ) leaves a polynomial in ζ², and so on down to an integer.
        stride = 1
        while y.degree() > 0:
            flipped = fmpz_poly([-c if i & stride else c for i, c in enumerate(y.coeffs())])
            x, y, stride = self.times(x, flipped), self.times(y, flipped), 2 * stride
        return x // y if x.content() % y[0] == 0 else None

    def _split(self, p: int) -> Sequence[Element]:
        """The primes of the ring that divide p."""
        if p == 2:
            return [self._ramified]
        factors = fmpz_mod_poly_ctx(p)(self._modulus).factor()[1]
        polynomials = sorted([int(c) for c in factor.coeffs()] for factor, _ in factors)
        first = self._generator(p, fmpz_poly(polynomials[0]))
        primes: list[Element] = []
        for power in range(1, 2 * self.n, 2):
            image = first.inflate(power) % self._modulus
            is_new = len(polynomials) == self.n or not any(self._divide(image, q) for q in primes)
            primes += [image] * is_new
        return primes

    def _generator(self, p: int, factor: Element) -> Element:
        """The prime that generates the ideal of p and a factor of x^n + 1 modulo p."""
        degree = factor.degree()
        rows = self.turns(fmpz_poly([p]), degree) + self.turns(factor, self.n - degree)
        # By Hermite's bound, a shortest vector is the prime times an element of norm 16 or less.
        # Every such element is a power of 1 + ζ times a unit.
        for row in fmpz_mat(rows).lll().tolist():
            x = fmpz_poly(row)
            while (half := self._divide(x, self._ramified)) is not None:
                x = half
            if self._norm(x) == p**degree:
                return x
        raise AssertionError(f"no generator was found for a prime above {p}")

    def _root_of_unit(self, unit: Element) -> Element:
        """An x with |x|² equal to this unit. It is a shortest vector of the form Tr(|x|²/unit)."""
        inverse = self._divide(fmpz_poly([1]), unit)
        assert inverse is not None
        form = fmpz_mat(self.turns(inverse, self.n))
        _, change = form.lll(True, _DELTA, _ETA, "gram", "exact")
        return next(x for x in map(fmpz_poly, change.tolist()) if self.squared(x) == unit)


ring = cache(Ring)
