"""Importance sampling, which draws the rare sets of faults that do harm far more often.

Samples come from a mixture in which each component makes some faults likelier. Every sample is
weighed against the whole mixture, so the estimate is unbiased whatever the components are. They
decide only how noisy it is.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.special import logit

from layoutc.simulation.bit_rows import Bits, Floats, Rows, any_in_row, sparse_rows
from layoutc.simulation.chains import Chains, Chance, find_chains
from layoutc.simulation.faults import Faults
from layoutc.simulation.paths import PathMixture, path_mixtures
from layoutc.simulation.shots import ShotModel
from layoutc.simulation.tally import SOURCES

_LARGEST_EXPONENT = 600
_SHARES = {
    "as is": 12,
    "hotter": 3,
    "rotation": 10,
    "harmful alone": 45,
    "runs": 20,
    "chains": 45,
    "minority": 6,
    "paths": 50,
}
_LEAST_EXPECTED_FAULTS = 2.0
_HALF, _NEARLY_CERTAIN = 0.5, 0.85
_LEAST_DEPHASING = 1e-5
"""Far above the rounding of a spectrum, and below the error of any rotation yet proposed."""
_MOST_CHAINS = 8_000
_LONGEST_CHAIN = 24
_TIE = 30.0
"""How much likelier than its bound a half of a chain may be, since ties are rough."""
_LEAST_ODDS_OF_BLAME = 0.25
_DETOUR = 6
"""By how many faults a chain may be longer than a straight run."""


class Mixture:
    """A mixture of distributions, in each of which the faults are independent."""

    def __init__(
        self,
        probabilities: Floats,
        shares: Floats,
        raised: csr_array,
        along_paths: Sequence[PathMixture] = (),
    ) -> None:
        """Each row of `raised` holds those probabilities of a component that are raised.

        Any mixtures `along_paths` take the last of the `shares`.
        """
        self._along_paths = dict(enumerate(along_paths, start=raised.shape[0]))
        self._probabilities = probabilities
        self._raised = raised
        self._shares = shares / shares.sum()
        true = probabilities[raised.indices]
        self._log_odds_ratios = self._like_raised(logit(raised.data) - logit(true)).T.tocsr()
        if_none = self._like_raised(np.log1p(-raised.data) - np.log1p(-true)).sum(axis=1)
        self._ratios_if_none = self._shares[: raised.shape[0]] * np.exp(if_none)

    def sample(self, count: int, rng: np.random.Generator) -> Rows:
        """Draw sets of faults, one to a row."""
        components = rng.choice(len(self._shares), count, p=self._shares)
        is_listed = components < self._raised.shape[0]
        chances = np.maximum(self._probabilities, self._raised[components * is_listed].toarray())
        for row in np.flatnonzero(~is_listed):
            chances[row] = self._along_paths[components[row]].draw(rng)
        return csr_array((rng.random(chances.shape) < chances).view(np.uint8))

    def weights(self, happened: Rows) -> Floats:
        """The true probability of each row over its probability in the mixture."""
        growth = happened @ self._log_odds_ratios
        growth.data = np.expm1(np.minimum(growth.data, _LARGEST_EXPONENT))
        ratios: Floats = self._ratios_if_none.sum() + growth @ self._ratios_if_none
        for component, paths in self._along_paths.items():
            ratios += self._shares[component] * paths.ratios(happened)
        return 1 / ratios

    def _like_raised(self, values: Floats) -> csr_array:
        return csr_array((values, self._raised.indices, self._raised.indptr), self._raised.shape)


class Proposals:
    """The proposal distributions for one factory, found from what each of its faults does.

    They favour faults near the rotation, runs of misreads on one check, the likeliest chains, and
    all paths along the output. The probes measure how much error could still hide in the rest.
    """

    def __init__(self, model: ShotModel) -> None:
        self.model = model
        # A wrong frame on one qubit is harmless until other errors complete it. Those may be
        # frames too, so it must count as harmful even on a chip without Z errors.
        self._dephased = model.with_dephasing(_LEAST_DEPHASING)
        self.true = model.faults.probabilities
        effects, columns = model.faults.effects, model.faults.columns
        self._on_check, self._misreads = _checks_and_misreads(model.faults)
        kicks, stale = (any_in_row(effects[:, at]) for at in (columns.kicked, columns.stale))
        self._kicks = kicks
        self._near_rotation = kicks | (stale & ~self._misreads)

        # Each of these leaves a qubit in doubt, and three of them can be anywhere in the code.
        next_round = effects[:, columns.after][:, : model.faults.check_count]
        near = np.flatnonzero(kicks | stale | any_in_row(next_round))
        self._alone = np.zeros(len(self.true))
        harms = self._harm(sparse_rows(list(near[:, None]), len(self.true)))
        self._alone[near] = harms.sum(axis=1) ** 0.25

        # To do harm a chain must pass the protocol, which takes every fault that cannot be
        # blamed and half of the others in the rounds. It must also mislead the last decoder.
        blamable = model.controller.blamable()
        self._in_chain = np.maximum(self.true, np.where(blamable, _HALF, _NEARLY_CERTAIN))
        half = np.minimum(1, 2 * np.sqrt(self.true))
        to_pass = np.where(any_in_row(effects[:, columns.until_readout]), half, 1)
        self._factors = np.column_stack([np.where(blamable, to_pass, self.true), half])
        self._on_path = np.where(blamable, np.sqrt(self.true), self.true**0.75)

    def mixture(self) -> Mixture:
        shares, rows = [], []
        for share, raised in self._broad_components():
            shares.append(share)
            rows.append(csr_array(np.where(raised > self.true, raised, 0)[None]))
        chains, risks = self._risky_chains(None)
        stake = _shared_among_causes(risks)
        worst = np.argsort(-stake, kind="stable")[: min(_MOST_CHAINS, np.count_nonzero(stake))]
        shares += list(_SHARES["chains"] * stake[worst] / stake[worst].sum())
        rows.append(csr_array(chains.members[worst] * self._in_chain))
        paths = path_mixtures(self.model.faults, self._in_chain, self._on_path)
        shares += [_SHARES["paths"]] * len(paths)
        return Mixture(self.true, np.array(shares), vstack(rows, format="csr"), paths)

    def chain_probes(self, count: int, rng: np.random.Generator) -> tuple[Rows, Floats]:
        """Parts of runs and of chains, and the probability that each stands for.

        The chains come from a search of their own, so they include ones that are not aimed at.
        A set of faults counts once for every chain along which it could mislead a decoder.
        """
        chains, risks = self._risky_chains(rng)
        runs = csr_array((self._on_check & self._misreads).view(np.uint8))
        runs = runs[np.flatnonzero(any_in_row(runs))]
        stakes = [np.ones(runs.shape[0]), risks.sum(axis=1) * chains.stands_for]
        stake = np.concatenate([each / (each.sum() or 1) for each in stakes])
        if not stake.any():
            return runs, stake[:0]
        stake /= stake.sum()
        drawn = rng.choice(len(stake), count, p=stake)
        parts = vstack([runs, chains.members], format="csr")[drawn]
        chance, true = self._in_chain[parts.indices], self.true[parts.indices]
        happens = rng.random(parts.nnz) < chance
        ratios = np.where(happens, true / chance, (1 - true) / (1 - chance))
        ratio = np.multiply.reduceat(ratios, parts.indptr[:-1])
        whole = parts.copy()
        parts.data *= happens
        parts.eliminate_zeros()
        stands_for = np.append(stakes[0], chains.stands_for)[drawn]
        # A part that is far likelier than its chain does harm only through a shorter one.
        stands_for *= ratio <= _TIE * np.append(stakes[0], chains.likelihood)[drawn]
        stands_for *= self._fails_along(parts, whole - parts)
        return parts, ratio * stands_for / stake[drawn] / count

    def _fails_along(self, parts: Rows, rests: Rows) -> Bits:
        """Whether each part does harm, with the rest of its chain among the best explanations."""
        wrong = self.model.outcomes(parts).wrong_by_source
        flips_output = wrong[:, SOURCES.index("output_flip")] > 0
        fails: Bits = wrong.sum(axis=1) > 0
        for at_end in (False, True):
            rows = np.flatnonzero(fails & (flips_output == at_end))
            odds = self.model.controller.odds_of_blame(parts[rows], rests[rows], at_end=at_end)
            fails[rows] = odds >= _LEAST_ODDS_OF_BLAME
        return fails

    def triple_probes(self, count: int, rng: np.random.Generator) -> tuple[Rows, Floats]:
        """Sets of three faults that are harmful alone, and the probability each stands for."""
        stake = self.true * self._alone
        if not stake.any():
            return sparse_rows([], len(stake)), stake[:0]
        drawn = np.sort(rng.choice(len(stake), (count, 3), p=stake / stake.sum()))
        drawn = drawn[np.diff(drawn).all(axis=1)]
        stands_for = (stake.sum() / self._alone[drawn]).prod(axis=1) / 6 / count
        return sparse_rows(list(drawn), len(stake)), stands_for

    def _risky_chains(self, rng: Chance) -> tuple[Chains, Floats]:
        """Chains, and for each its Bhattacharyya bound times its error, by source."""
        settings, faults = self.model.settings, self.model.faults
        straight = max(
            settings.total_rounds, settings.layout.factories[0].output_distance - _DETOUR + 1
        )
        longest = min(straight + _DETOUR, max(_LONGEST_CHAIN, settings.total_rounds))
        chains = find_chains(faults, self._factors, longest=longest, rng=rng)
        # The Z part of any other fault does as much harm outside a chain as in it.
        return chains, chains.likelihood[:, None] * self._harm(chains.members, with_z=self._kicks)

    def _harm(self, happened: Rows, with_z: Bits | None = None) -> Floats:
        """The error of each row by source, where it stands out from a faultless shot's."""
        nothing = csr_array((1, len(self.true)), dtype=np.uint8)
        found = self._dephased.outcomes(vstack([nothing, happened], format="csr"), with_z=with_z)
        stands_out = found.wrong > 2 * found.wrong[0]
        harms: Floats = (found.wrong_by_source * stands_out[:, None])[1:]
        return harms

    def _broad_components(self) -> Iterator[tuple[float, Floats]]:
        everything = np.ones(len(self.true), bool)
        yield _SHARES["as is"], self._raised(everything, _LEAST_EXPECTED_FAULTS - self.true.sum())
        yield _SHARES["hotter"], self._raised(everything, 4)
        yield _SHARES["rotation"], self._raised(self._near_rotation, 2.5)
        if self._alone.any():
            yield _SHARES["harmful alone"], self._raised(self._alone, 2.5)
        effects, columns = self.model.faults.effects, self.model.faults.columns
        if (minority := any_in_row(effects[:, columns.all_minority])).any():
            # Two minority errors fool the last decoder if no noisy round has seen them.
            unseen = minority & ~any_in_row(effects[:, columns.minority])
            yield _SHARES["minority"], self._raised(minority, 2)
            yield 2 * _SHARES["minority"], self._raised(unseen, 2)
        for on_check in self._on_check:
            yield _SHARES["runs"] / len(self._on_check), self._around_run(on_check)

    def _around_run(self, on_check: Bits) -> Floats:
        """Misreads of one check, which may start, end or wander next to it."""
        nearby = self._on_check[self._on_check[:, on_check].any(axis=1)].any(axis=0)
        raised: Floats = np.maximum.reduce(
            [
                0.4 * (on_check & self._misreads),
                self._raised(on_check & ~self._misreads, 1.2),
                self._raised(nearby & ~on_check, 1.2),
                self._raised(self._near_rotation, 0.3),
            ]
        )
        return raised

    def _raised(self, emphasis: Bits | Floats, extra: float) -> Floats:
        """The true probabilities, scaled up with the emphasis so that `extra` more happen."""
        stake = self.true * emphasis
        if extra <= 0 or not stake.any():
            return self.true
        raised: Floats = np.minimum(self.true + extra * stake / stake.sum(), _HALF)
        return raised


def _shared_among_causes(risks: Floats) -> Floats:
    """Each chain's stake. Half of all goes by risk, and half in equal parts to the sources.

    The search finds a larger part of one source's chains than of another's, so the sums of their
    risks do not tell which matters more.
    """
    # Risks are rough, and the root spreads the samples against that.
    stake, source = np.sqrt(risks.sum(axis=1)), risks.argmax(axis=1)
    totals = np.bincount(source, stake, len(SOURCES)).astype(float)
    equal = np.divide(totals.sum(), totals * np.count_nonzero(totals), 0 * totals, where=totals > 0)
    shared: Floats = stake * (1 + equal[source])
    return shared


def _checks_and_misreads(faults: Faults) -> tuple[Bits, Bits]:
    """For each check, the faults that it notices; and the faults that only spoil one outcome."""
    effects, columns, checks = faults.effects, faults.columns, faults.check_count
    fault, detector = effects[:, columns.until_readout].nonzero()
    on_check = effects[:, columns.stale].toarray().T.astype(bool)
    # A misread fires its check twice, save in the first round and in the last.
    fires_once = np.bincount(fault, minlength=len(faults)) + on_check.sum(axis=0) == 1
    moves_data = fires_once & any_in_row(effects[:, checks : columns.before.stop])
    moves_data |= any_in_row(effects[:, columns.drifted.start :])
    on_check[detector % checks, fault] = True
    return on_check, (on_check.sum(axis=0) == 1) & ~moves_data
