import re
from functools import partial

import pytest

import layoutc
from layoutc.rules.payoff import payoff_findings


def findings(gate, *overrides, target="paper", **options):
    layout = layoutc.compile(gate, target=target, overrides=overrides, **options)
    return list(payoff_findings(layout))


@pytest.mark.parametrize("target", ["cat", "paper"])
@pytest.mark.parametrize("gate", ["T", "sqrtT", "Z_4"])
def test_the_default_factories_pay_off(gate, target):
    assert findings(gate, target=target) == []


def test_zero_noise_gives_no_finding():
    assert findings("T", "noise.p=0", output_distance=1) == []
    lossless = "noise.kappa_1_per_s=0", "noise.rotation_error=0"
    # Without loss, a CNOT still errs unless it is slow.
    assert findings("T", *lossless, "noise.cnot_ns=1e9", "noise.photons=30", target="cat") == []


@pytest.mark.parametrize(
    ("gate", "overrides", "cause"),
    [
        ("Z_6", ["noise.rotation_error=5e-2"], "k = 6 is too high"),
        ("T", ["noise.bias=20"], "bias of 20 is too little"),
        ("T", ["noise.p=0.2"], "errors are too high"),
    ],
)
def test_a_warning_names_its_cause(gate, overrides, cause):
    (finding,) = findings(gate, *overrides)
    assert (finding.rule, finding.severity) == ("payoff", "warning")
    assert cause in finding.message


def test_a_short_output_is_told_the_distance_that_mends_it():
    short = partial(findings, "sqrtT")
    (finding,) = short(output_distance=1)
    assert finding.value > finding.limit
    distance = int(re.search(r"--output-distance of (\d+)", finding.message)[1])
    assert short(output_distance=distance) == []
    assert short(output_distance=distance - 1) != []


def test_too_few_rounds_are_told_the_number_that_mends_them():
    direct = partial(findings, "T", "noise.rotation_error=1e-4", protocol="direct", post_rounds=0)
    (finding,) = direct(rounds=1)
    rounds = int(re.search(r"--rounds (\d+)", finding.message)[1])
    assert direct(rounds=rounds) == []
    assert direct(rounds=rounds - 1) != []


def test_a_stored_protocol_is_judged_and_otherwise_any_that_pays_off_will_do():
    assert layoutc.estimate("Z_6").delivered_acceptance < 0.1
    assert findings("Z_6", target="cat") == []
    (finding,) = findings("Z_6", target="cat", protocol="verify")
    assert finding.value == layoutc.estimate("Z_6").delivered_acceptance
    assert "--protocol flag" in finding.message
    assert findings("Z_6", target="cat", protocol="flag") == []


def test_a_factory_that_hardly_ever_accepts_is_flagged_though_its_states_are_good():
    (finding,) = findings("Z_7", "noise.rotation_error=5.5e-3", target="cat")
    assert "accepts only" in finding.message


def test_equal_factories_share_one_warning():
    layout = layoutc.compile("T", output_distance=1)
    twice = layout.model_copy(update={"factories": layout.factories * 2})
    assert len(list(payoff_findings(twice))) == 1
