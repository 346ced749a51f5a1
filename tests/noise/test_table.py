"""Noise that a target states outright, and the noise pass on qubits that differ."""

from itertools import product

import numpy as np
import pytest
import stim

import layoutc
from layoutc import Gate, InputError, load_target
from layoutc.circuits.chip_passes import with_noise
from layoutc.circuits.circuit import Circuit, Instruction, Tick
from layoutc.ir import layout_json
from layoutc.noise import CHECK, DATA, NoiseModel, Place, Process, noise_model
from layoutc.rules.hardware import check_qubits_keep_the_bias
from layoutc.target.explain import explain_target

STEPS = {"RX": "prepare_x", "R": "prepare_z", "MX": "measure_x", "M": "measure_z"}
QUIET = {"duration_ns": 100}


def table(one=QUIET, two=QUIET, rotation=QUIET, *, base="paper", changes=()):
    """A target whose qubits are all alike, but for the changes."""
    qubit = dict.fromkeys([*STEPS.values(), "idle"], one)
    noise = {
        "model": "table",
        "data": qubit | {"rotation": rotation},
        "check": qubit,
        "cnot": {"check_to_data": two, "data_to_check": two},
    }
    return load_target(load_target(base, {"noise": noise}), changes)


def noisy(noise, places, *ticks):
    sites = {index: (index, index) for index in range(len(places))}
    steps = tuple(Tick(tuple(Instruction(*each) for each in tick)) for tick in ticks)
    return with_noise(Circuit(sites, steps), noise, places).to_stim()


def sampled_errors(circuit):
    """How often each qubit ends with a bit flip, and with a phase flip."""
    simulator = stim.FlipSimulator(batch_size=20_000, disable_stabilizer_randomization=True, seed=0)
    simulator.do(circuit)
    return [flips.mean(axis=1) for flips in simulator.to_numpy(output_xs=True, output_zs=True)[:2]]


@pytest.mark.parametrize(("dominant", "minority"), ["XZ", "ZX"])
@pytest.mark.parametrize("shape", [{"teleport": True}, {"output_width": 3}])
def test_a_table_that_spells_out_the_paper_gives_its_error_model(dominant, minority, shape):
    p, bias = 3e-3, 50
    changes = {"gates.dominant_error": dominant, "noise.readout": 1e-3, "noise.decoder_ns": 700}
    paper = load_target("paper", changes | {"noise.p": p, "noise.idle": p, "noise.bias": bias})
    one = QUIET | {dominant: p, "Y": p / bias / 2, minority: p / bias / 2}
    two = QUIET | {
        first + second: p / 3 if {first, second} <= {"I", dominant} else p / bias / 12
        for first, second in list(product("IXYZ", repeat=2))[1:]
    }
    stated = table(one, two, QUIET | dict.fromkeys("XYZ", p / 3), changes=changes)
    layouts = [layoutc.compile("T", target=each, **shape) for each in (paper, stated)]
    teleport = [layoutc.teleport_circuit] if "teleport" in shape else []
    for circuit_of in (layoutc.distill_circuit, layoutc.syndrome_circuit, *teleport):
        first, second = (circuit_of(layout).error_model() for layout in layouts)
        assert first.num_errors > 100
        assert first.approx_equals(second, atol=1e-12)
    first, second = (layoutc.estimate("T", target=each) for each in (paper, stated))
    assert first.total_error == pytest.approx(second.total_error)


def test_a_cnots_errors_land_on_the_qubits_that_their_letters_name():
    stated = {"check_to_data.XI": 0.1, "check_to_data.IZ": 0.2, "data_to_check.ZX": 0.3}
    changes = {f"noise.cnot.{key}": value for key, value in stated.items()}
    noise = noise_model(table(changes=changes | {"noise.check.idle.Y": 0.4}))
    places = [CHECK, DATA] * 3
    bits, phases = sampled_errors(noisy(noise, places, [("CX", (0, 1, 3, 2))]))
    assert bits == pytest.approx([0.1, 0, 0.3, 0, 0.4, 0], abs=0.015)
    assert phases == pytest.approx([0, 0.2, 0, 0.3, 0.4, 0], abs=0.015)


@pytest.mark.parametrize(("prepare", "measure", "flip"), [("R", "M", "X"), ("RX", "MX", "Z")])
def test_each_kind_of_qubit_is_prepared_and_read_with_its_own_errors(prepare, measure, flip):
    changes = {f"noise.data.{STEPS[prepare]}.{flip}": 0.1, f"noise.check.{STEPS[measure]}.Y": 0.3}
    noise, order = noise_model(table(changes=changes)), (0, 1, 3, 2)
    circuit = noisy(noise, [CHECK, DATA] * 2, [(prepare, order)], [(measure, order)])
    flipped = circuit.compile_sampler(seed=0).sample(20_000).mean(axis=0)
    assert flipped == pytest.approx([0.3, 0.1, 0.1, 0.3], abs=0.015)


@pytest.mark.parametrize(("base", "measure"), [("paper", "measure_z.X"), ("cat", "measure_x.Z")])
@pytest.mark.parametrize(("kind", "fired"), [("check", [0.2, 0.32, 0.2]), ("data", [0, 0, 0.32])])
def test_a_layouts_check_qubits_get_the_noise_of_check_qubits(base, measure, kind, fired):
    target = table(base=base, changes={f"noise.{kind}.{measure}": 0.2})
    layout = layoutc.compile("T", target=target, rounds=2)
    events = layoutc.syndrome_circuit(layout).to_stim().compile_detector_sampler(seed=0)
    by_round = events.sample(20_000).mean(axis=0).reshape(3, -1)
    of_two = [len(check.support) == 2 for check in layoutc.schedule(layout).checks]
    assert np.abs(by_round[:, of_two].T - fired).max() < 0.015


def test_a_model_may_tell_single_qubits_and_couplers_apart():
    class Calibrated(NoiseModel):
        dominant = "X"
        operation = rotation = idle = None

        def operation_on(self, name, control, target):
            return Process(
                100, {"XI": 0.3 if (control.site, target.site) == ((2, 2), (3, 3)) else 0.1}
            )

        def idle_on(self, duration_ns, place):
            return {"Z": 0.2} if place.site == (7, 7) else {}

    places = [Place(is_check=False, site=(at, at)) for at in range(8)]
    circuit = noisy(Calibrated(), places, [("CX", tuple(range(6)))])
    bits, phases = sampled_errors(circuit)
    assert bits == pytest.approx([0.1, 0, 0.3, 0, 0.1, 0, 0, 0], abs=0.015)
    assert phases == pytest.approx([0] * 7 + [0.2], abs=0.015)
    assert str(circuit).count("PAULI_CHANNEL_2") == 2


def test_a_tick_lasts_as_long_as_its_slowest_operation(compiled):
    slower = ("noise.cnot.data_to_check.duration_ns=900", "noise.check.measure_z.duration_ns=700")
    layout = compiled("T", target="hybrid", overrides=slower)
    assert layoutc.schedule(layout).durations_ns == (200, 400, 400, 400, 400, 400)
    wide = compiled("T", target="hybrid", overrides=slower, output_width=3)
    assert layoutc.schedule(wide).durations_ns == (200, 900, 900, 900, 900, 700)


def test_a_wait_adds_errors_in_proportion_until_the_qubit_is_random():
    noise = noise_model(table(changes={"noise.data.idle": {"X": 0.01, "Y": 0.01, "Z": 0.03}}))
    assert noise.idle(250) == pytest.approx({"X": 0.025, "Y": 0.025, "Z": 0.075})
    assert noise.idle(1e9) == pytest.approx({"X": 0.125, "Y": 0.125, "Z": 0.375})


def test_the_rotation_keys_rescale_what_the_table_states():
    def errors(gate, *changes):
        target = table(rotation=QUIET | {"X": 1e-3, "Z": 3e-3}, changes=changes)
        return noise_model(target).rotation(Gate.parse(gate)).errors

    assert errors("sqrtT") == {"X": 1e-3, "Z": 3e-3}
    assert errors("sqrtT", "noise.rotation=scaled") == pytest.approx({"X": 5e-4, "Z": 1.5e-3})
    assert errors("T", "noise.rotation_error=4%") == pytest.approx({"X": 0.01, "Z": 0.03})
    assert errors("T", "noise.rotation_axis_share=1") == pytest.approx({"Z": 4e-3})


@pytest.mark.parametrize(("dominant", "basis"), list(product("XZ", "XZ")))
def test_the_bias_counts_the_errors_that_stim_carries_to_a_data_qubit(dominant, basis):
    # Qubit 0 is the check qubit. The error follows its CNOT with qubit 1, before that with 2.
    check_controls = basis == dominant
    pair, later = ((0, 1), "CX 0 2") if check_controls else ((1, 0), "CX 2 0")
    for letters in list(product("IXYZ", repeat=2))[1:]:
        error = stim.PauliString(3)
        error[pair[0]], error[pair[1]] = letters
        harms = bool(set(str(error.after(stim.Circuit(later)))[2:]) - {"_", dominant})
        changes = {"gates.dominant_error": dominant}
        noise = noise_model(table(two=QUIET | {"".join(letters): 0.1}, changes=changes))
        assert noise.bias_of(basis) == (0 if harms else np.inf), letters


def test_hybrid_has_the_figures_that_it_claims():
    noise = noise_model(load_target("hybrid"))
    assert (noise.bias, noise.bias_of("X")) == pytest.approx((1e3, 1e3))
    for basis in "XZ":
        assert sum(noise.check(basis).cnot.errors.values()) == pytest.approx(1.001e-3)
    assert sum(noise.rotation(Gate(k=2)).errors.values()) == pytest.approx(5e-3)
    assert tuple(map(noise.operation, ("RX", "CX", "MX"))) == noise.check("Z")


@pytest.mark.parametrize(
    ("width", "changes", "ending"),
    [
        (1, (), "Give --output-width 3, which needs a bias of only 30"),
        (3, (), None),
        (1, ("gates.min_bias=1e3",), None),
        (3, ("gates.min_bias=1e3", "gates.min_bias_wide=1e4"), None),
        (3, ("gates.min_bias_wide=1e4",), "minimum of 1e+04 for an output of width 3"),
        (1, ("noise.cnot.data_to_check.XI=1e-3",), "no check finds the other errors"),
        (3, ("noise.cnot.data_to_check.XI=1e-3",), "minimum of 30 for an output of width 3"),
    ],
)
def test_the_bias_rule_judges_by_the_outputs_width(compiled, width, changes, ending):
    layout = compiled("T", target="hybrid", overrides=changes, output_width=width)
    found = [finding.message for finding in layoutc.check(layout) if finding.rule == "bias"]
    assert [message.endswith(ending) for message in found] == ([True] if ending else []), found


def test_a_check_qubit_that_waits_without_bias_gets_a_warning(compiled):
    assert not list(check_qubits_keep_the_bias(compiled("T", target="hybrid")))
    layout = compiled("T", target="hybrid", overrides=("noise.check.idle.X=5e-4",))
    (finding,) = check_qubits_keep_the_bias(layout)
    assert (finding.severity, finding.value) == ("warning", pytest.approx(5.001e-4))


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("data.idle={X = 0.5, Y = 0.3, Z = 0.3}", "noise.data.idle: X + Y + Z is 1.1."),
        ("data.idle.ZZ=0.1", "unknown key 'ZZ'. Give duration_ns and any of the Paulis X, Y and Z"),
        ("cnot.check_to_data.Z=0.1", "The first letter is on the control"),
        ("cnot.check_to_data.II=0.1", "other than II"),
        ("check.measure_x=1e-3", "must be a table such as {duration_ns = 100, Z = 1e-3}"),
        ("check.measure_x.Z=-1", "noise.check.measure_x.z is -1, but it must be a number from 0"),
        ("check.measur_x.Z=0", "Did you mean 'measure_x'"),
    ],
)
def test_a_bad_table_is_refused_with_its_cause(setting, cause):
    with pytest.raises(InputError) as refusal:
        load_target("hybrid", [f"noise.{setting}"])
    assert cause in str(refusal.value)


def test_a_table_is_explained_with_the_source_of_each_figure(tmp_path):
    text = 'extends = "hybrid"\n[noise.data]\nidle = { Z = "0.1%" }  # cooldown 3'
    (tmp_path / "mine.toml").write_text(text)
    figures = explain_target(tmp_path / "mine.toml", ["noise.cnot.check_to_data.XZ=1e-7"])
    found = {figure.key.removeprefix("noise."): figure for figure in figures}
    assert (found["data.idle.z"].value, found["data.idle.z"].source) == ("0.001", "cooldown 3")
    assert "assumed" in found["data.idle.x"].source
    assert found["cnot.check_to_data.xz"].source == "overridden"
    assert "X on the control and Z on the target" in found["cnot.check_to_data.xz"].meaning
    # This key's source in cat.toml belongs to a model that the table has replaced.
    assert found["rotation_error"].source == "not set"


def test_a_table_is_stored_with_its_layout(compiled, tmp_path):
    layout = compiled("T", target="hybrid")
    (tmp_path / "layout.json").write_text(layout_json(layout))
    assert layoutc.load(tmp_path) == layout


def test_a_sweep_varies_one_pauli_of_a_table(cli):
    short = ["--output-distance", 3, "--samples", 1, "--workers", 1, "--json"]
    run = cli("sweep", "T", "--target", "hybrid", "--vary", "noise.data.rotation.X=0,2%", *short)
    low, high = run.json["points"]
    assert [low["varied"], high["varied"]] == [{"noise.data.rotation.x": at} for at in (0, 0.02)]
    assert high["acceptance"] / low["acceptance"] == pytest.approx(0.98**15, rel=0.03)
