"""Names of earlier releases that the code has outgrown. Programs that use them keep working."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any


def old_names(stage: str) -> Callable[[str], Any]:
    """A `__getattr__` for a stage, which supplies its old names when they are first asked for."""

    def look_up(name: str) -> Any:
        if (stage, name) not in _OLD_NAMES:
            raise AttributeError(f"module {stage!r} has no attribute {name!r}")
        return _OLD_NAMES[stage, name]()

    return look_up


def _duty() -> type:
    from layoutc.ir import Assignment

    return Assignment


@cache
def _request() -> type:
    from layoutc.ir import Connectivity
    from layoutc.placement import PlacementRequest
    from layoutc.specification.gates import Gate
    from layoutc.specification.options import FactoryOptions
    from layoutc.target import Target

    @dataclass(frozen=True)
    class Request:
        """A `PlacementRequest` with its options spelt out."""

        modes: tuple[tuple[Gate, ...], ...]
        target: Target
        connectivity: Connectivity
        output_distance: int
        rounds: int
        post_rounds: int
        teleport: bool

        @property
        def options(self) -> FactoryOptions:
            return FactoryOptions(
                connectivity=self.connectivity,
                output_distance=self.output_distance,
                rounds=self.rounds,
                post_rounds=self.post_rounds,
            )

        is_sector, output = PlacementRequest.is_sector, PlacementRequest.output
        body, code_qubits = PlacementRequest.body, PlacementRequest.code_qubits

    # Pickle finds a class by these two.
    Request.__module__, Request.__qualname__ = "layoutc.placement", "Request"
    return Request


_OLD_NAMES: dict[tuple[str, str], Callable[[], type]] = {
    ("layoutc.ir", "Duty"): _duty,
    ("layoutc.placement", "Request"): _request,
}
