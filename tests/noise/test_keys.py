"""The keys that every model takes: the rotation's noise, the readout and the decoder's wait."""

import math
import re

import pytest
import stim

import layoutc
from layoutc import Gate, load_target
from layoutc.circuits.chip_passes import for_chip
from layoutc.circuits.circuit import Tick
from layoutc.circuits.syndrome import on_qubits
from layoutc.ir import layout_json
from layoutc.noise import noise_model
from layoutc.simulation.faults import find_faults
from layoutc.simulation.settings import noise_fingerprint

T = Gate(k=2)
TARGETS = ["paper", "cat", "hybrid"]
NEW_KEYS = ["rotation_error", "rotation_axis_share", "over_rotation", "readout", "decoder_ns"]
# A searched order would change with the noise.
ONE_ORDER = {"cnot_order": "direction"}


def keys(**noise):
    return tuple(f"noise.{key}={value}" for key, value in noise.items())


def test_the_papers_rotation_error_follows_p_until_it_is_set(compiled, tmp_path):
    (tmp_path / "layout.json").write_text(layout_json(compiled("T", target="paper")))
    saved = layoutc.load(tmp_path).target

    def errors(**noise):
        return noise_model(load_target(saved, keys(**noise))).rotation(T).errors

    # Equal to the last bit, since stored circuits hold these digits.
    assert errors(p=7e-3) == errors(p=7e-3, rotation_axis_share="1/3")
    assert errors(p=7e-3) == dict.fromkeys("XYZ", 7e-3 / 3)
    assert errors(p=7e-3, rotation_error=0.03) == dict.fromkeys("XYZ", 0.03 / 3)
    assert errors(p=7e-3, rotation_error=0) == {}


@pytest.mark.parametrize(("name", "axis"), list(zip(TARGETS, "ZXX", strict=True)))
def test_the_rotations_error_has_its_share_along_the_axis(name, axis):
    target = load_target(name, keys(rotation_error=0.01, rotation_axis_share=0.8))
    expected = dict.fromkeys("XYZ", 1e-3) | {axis: 8e-3}
    assert noise_model(target).rotation(T).errors == pytest.approx(expected)


@pytest.mark.parametrize(("name", "final"), list(zip(TARGETS, ["MX", "M", "M"], strict=True)))
def test_the_readout_flips_every_qubit_that_is_read_in_the_final_basis(compiled, name, final):
    def flips(basis, **noise):
        layout = compiled("T", target=name, overrides=keys(**noise))
        read = [layout.qubits_with(role)[0].index for role in ("code", "check")]
        # The tick is in the paper's basis, and the chip's name for it is returned.
        circuit = for_chip(layout, [Tick(on_qubits(**{basis: read}))], comment="").to_stim()
        found = [each for each in circuit if each.name in ("M", "MX")]
        return found[0].name, [
            sum(each.gate_args_copy()) for each in found for _ in each.targets_copy()
        ]

    before = flips("MX")[1]
    after = [own * 0.75 + (1 - own) * 0.25 for own in before]
    assert flips("MX", readout=0.25) == (final, pytest.approx(after))
    assert flips("M", readout=0.25) == flips("M")


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.parametrize(("gate", "sign"), [("T", -1), ("Tdg", 1)])
def test_an_over_rotation_widens_the_real_angle_but_not_its_undoing(compiled, name, gate, sign):
    layout = compiled(gate, target=name, overrides=keys(over_rotation=math.pi / 100))

    def angles(**options):
        text = str(layoutc.distill_circuit(layout, exact=True, **options))
        return [float(each) for each in re.findall(r"R_[XZ]\((.*)\)", text)]

    assert angles() == pytest.approx([sign * 0.26, sign * 0.25])
    assert angles(noisy=False) == [sign * 0.25] * 2


@pytest.mark.parametrize("name", ["paper", "cat"])
def test_stim_and_the_estimate_get_the_twirl_and_the_simulators_faults_do_not(compiled, name):
    clean = keys(rotation_error=0)
    coherent = (*clean, *keys(over_rotation=0.1))
    twirled = keys(rotation_error=(1 - math.cos(0.1)) / 2, rotation_axis_share=1)
    layouts = [
        compiled("T", target=name, overrides=each, **ONE_ORDER)
        for each in (clean, coherent, twirled)
    ]
    circuits = [layoutc.distill_circuit(layout) for layout in layouts]
    assert circuits[1].to_stim().approx_equals(circuits[2].to_stim(), atol=1e-15)
    assert ["twirl" in circuit.comment for circuit in circuits] == [False, True, False]
    assert find_faults(layouts[0]).pure_z == find_faults(layouts[1]).pure_z
    one, other = (layoutc.estimate("T", target=name, overrides=at) for at in (coherent, twirled))
    assert one.p_eff == pytest.approx(other.p_eff)


def test_the_estimate_finds_the_acceptance_that_stim_samples(compiled):
    noise = keys(p=0, idle=1e-5, bias=1, decoder_ns=2e4, over_rotation=0.1, readout=2e-3)
    options = {"target": "paper", "overrides": noise, "connectivity": "long-range"}
    circuit = layoutc.distill_circuit(compiled("T", **options)).to_stim()
    volume = [at for at, place in circuit.get_detector_coordinates().items() if place[3]]
    rejected = circuit.compile_detector_sampler(seed=0).sample(40_000)[:, volume].any(axis=1)
    # Each of the three keys makes up a quarter or more, and the estimate is of first order.
    estimated = layoutc.estimate("T", **options)
    assert rejected.mean() == pytest.approx(1 - estimated.acceptance, rel=0.15)


@pytest.mark.parametrize("exact", [False, True])
def test_every_qubit_waits_for_the_decoder_before_the_rotation(compiled, exact):
    def ticks(**noise):
        layout = compiled("T", target="paper", overrides=keys(idle=1e-3, **noise), **ONE_ORDER)
        text = str(layoutc.distill_circuit(layout, exact=exact))
        return [tick.strip("} \n") for tick in text.split("TICK")]

    waiting = ticks(decoder_ns="1 µs")
    (wait,) = set(waiting) - set(ticks())
    assert stim.Circuit(wait) == stim.Circuit(f"X_ERROR(0.01) {' '.join(map(str, range(51)))}")
    at = waiting.index(wait)
    assert "DETECTOR" in waiting[at - 1]
    assert waiting[at + 1 + exact].startswith("R_Z" if exact else "S_DAG")


def test_the_simulator_finds_the_frame_stale_after_the_wait(compiled):
    def stale(**noise):
        faults = find_faults(compiled("T", target="paper", overrides=keys(p=0, idle=1e-6, **noise)))
        return faults.probabilities[faults.effects[:, faults.columns.stale].sum(axis=1) > 0].sum()

    data_qubits = len(compiled("T").qubits) - len(compiled("T").checks)
    assert stale(decoder_ns=1e4) - stale() == pytest.approx(data_qubits * 1e-4, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "released"), [("paper", "hdb5815a98c62cc66"), ("cat", "hf38db5720f37cb8e")]
)
def test_the_fingerprint_of_release_0_1_0_changes_only_when_a_new_key_is_used(name, released):
    assert noise_fingerprint(load_target(name, keys(readout=0, decoder_ns=0))) == released
    changed = {noise_fingerprint(load_target(name, keys(**{key: 0.25}))) for key in NEW_KEYS}
    assert len(changed - {released}) == len(NEW_KEYS)
