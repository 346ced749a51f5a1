"""Why a budget cannot be met, and what would meet it."""

from collections import Counter
from decimal import ROUND_CEILING, Context

from layoutc.errors import InputError
from layoutc.machine import advice
from layoutc.machine.bill import BudgetError
from layoutc.planning.allocation import Allocation
from layoutc.planning.choices import Choice
from layoutc.planning.program import MAX_PLAIN_CONTROLS, MAX_PLAIN_OPERATIONS
from layoutc.planning.provision import Problem, Provision
from layoutc.planning.solving import Solution
from layoutc.specification.options import FactoryOptions
from layoutc.synthesis import MIN_EPSILON

_ANOTHER_SEARCH = 1.25
"""A search for another error may end at a best factory that is worse by about this factor."""


class NoPlanError(BudgetError, InputError):
    """The states are too noisy for the budget that was given."""


def too_many_controls() -> InputError:
    return InputError(
        f"a gate has more than {MAX_PLAIN_CONTROLS} controls beyond the ancillas, or such "
        f"gates expand to more than {MAX_PLAIN_OPERATIONS:,} operations. Give --ancillas N, "
        "with one for each control."
    )


def unmet_budget(
    problem: Problem, usual: Solution, tried: list[Provision], best: Solution | None
) -> InputError:
    """Say what stands in the way: the limit of synthesis, or noise.

    `usual` has the usual factories and `tried` has chosen ones. `best` has ancillas and mixing.
    """
    budget, share = problem.budget, problem.share
    allocation, enough = usual.allocation, usual.allocation.error
    nearest = min(tried, key=lambda each: each.solution.allocation.error, default=None)
    if nearest and _ANOTHER_SEARCH * nearest.solution.allocation.error < enough:
        allocation = nearest.solution.allocation
        enough = _ANOTHER_SEARCH * allocation.error
    least = min(_rounded_up(allocation.error / share), 1)
    unmet = f"an error of {problem.error:g} cannot be met: the least that was found is {least:g}"
    mends = [f"give --error {_rounded_up(enough / share):g} or more"] * (enough < share)
    if best and best.allocation.error <= budget:
        flags = [f"--ancillas {best.ancillas}"] * (best.ancillas > 0)
        mends.append(f"give {' '.join([*flags, *['--mix'] * (best.allocation.mixed_error > 0)])}")

    finest = Counter[Choice](
        {
            choice: count
            for choice, count in sum(allocation.picks, Counter[Choice]()).items()
            if choice.fit and choice.epsilon + choice.mixed_error < 4 * MIN_EPSILON
        }
    )
    if (floor := Allocation((finest,), allocation.incoherent).synthesis_error) > budget:
        mends += ["give --incoherent if the errors do not line up"] * (not allocation.incoherent)
        mend = ", or ".join([*mends, "plan a shorter program"])
        states = f" The magic states add {allocation.gate_error:.3g}, too much as well."
        return InputError(
            f"{unmet}. Synthesis stops at ε = {MIN_EPSILON:g} for each rotation, and "
            f"{finest.total():,} at that limit already give an error of {floor:.3g}."
            f"{states * (allocation.gate_error > budget)} {mend[0].upper()}{mend[1:]}."
        )

    cause = (
        f", of which {allocation.gate_error / share:.3g} comes from the magic states and "
        f"{allocation.synthesis_error / share:.3g} from synthesis."
    )
    if least >= 1:
        cause = ", as the magic states are too noisy for this program."
    mends += ["give fewer factory options"] * (problem.factories.options != FactoryOptions())
    changes = advice.for_states(nearest.sizer.sources, budget, problem.catalogue) if nearest else []
    return NoPlanError(f"{unmet}{cause}{advice.in_words(changes, mends)}", changes)


def _rounded_up(error: float) -> float:
    """Three digits that work when they are given as the budget."""
    return float(Context(prec=3, rounding=ROUND_CEILING).create_decimal(error))
