import pytest

import layoutc
from layoutc.simulation.settings import checked_settings


@pytest.fixture(scope="session")
def settings_for():
    """Settings for T on `paper`."""

    def build(protocol, *, p=1e-3, rounds=3, post_rounds=2, output_distance=5, **method):
        layout = layoutc.compile(
            "T",
            target="paper",
            overrides={"noise.p": p},
            rounds=rounds,
            post_rounds=post_rounds,
            output_distance=output_distance,
            cnot_order=method.pop("cnot_order", "searched"),
        )
        defaults = {"silent_rounds": 1, "tolerance": 0, "stand_in": False, "seed": 0}
        defaults |= {"sampling": None, "decoder": None}
        return checked_settings(layout, protocol=protocol, **defaults | method)

    return build
