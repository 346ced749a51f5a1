"""From gates and a target to a layout."""

from layoutc import defaults
from layoutc.gate import Gate
from layoutc.ir import Connectivity, Layout
from layoutc.limits import MAX_OUTPUT_DISTANCE, MAX_ROUNDS, require_within
from layoutc.placement.place import place
from layoutc.placement.placed import Request
from layoutc.reading import choose
from layoutc.target import Overrides, TargetLike, load_target

_CONNECTIVITIES: tuple[Connectivity, ...] = ("nearest", "long-range")


def compile(
    *gates: str | Gate,
    target: TargetLike = defaults.TARGET,
    overrides: Overrides = (),
    connectivity: str = defaults.CONNECTIVITY,
    output_distance: int = defaults.OUTPUT_DISTANCE,
    rounds: int = defaults.ROUNDS,
    post_rounds: int = defaults.POST_ROUNDS,
) -> Layout:
    """Lay out the factory for a gate."""
    require_within("the output distance", output_distance, 1, MAX_OUTPUT_DISTANCE)
    require_within("the number of rounds", rounds, 1, MAX_ROUNDS)
    require_within("the number of rounds after the rotation", post_rounds, 0, MAX_ROUNDS)
    request = Request(
        modes=(tuple(map(Gate.parse, gates)),),
        target=load_target(target, overrides),
        connectivity=choose(connectivity, _CONNECTIVITIES, what="connectivity"),
        output_distance=output_distance,
        rounds=rounds,
        post_rounds=post_rounds,
        teleport=False,
    )
    return place(request)
