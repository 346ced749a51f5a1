import math
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import layoutc
from layoutc.estimation import estimate

# k: long-range qubits, nearest qubits, P_dist constant and scaled, cost long-range and nearest.
REFERENCE = {
    2: (27, 35, 3.501e-8, 3.501e-8, 1, 1),
    3: (58, 82, 6.923e-8, 1.242e-8, 2.64, 2.84),
    4: (121, 161, 2.159e-7, 4.618e-9, 5.79, 6.00),
    5: (248, 336, 8.136e-7, 1.934e-9, 12.04, 12.56),
    6: (503, 639, 3.223e-6, 8.807e-10, 24.56, 24.43),
    7: (1014, 1278, 1.290e-5, 4.218e-10, 49.64, 48.50),
    8: (2037, 2429, 5.168e-5, 2.085e-10, 99.87, 93.15),
}


def as_in_paper(gate, rotation="scaled", bias=1e5, p=1e-3, **options):
    overrides = {"noise.bias": bias, "noise.rotation": rotation, "noise.p": p}
    return estimate(gate, target="paper", overrides=overrides, rounds=5, post_rounds=5, **options)


@pytest.mark.parametrize("k", REFERENCE)
def test_figures_equal_the_reference_table(k):
    nearest, constant = as_in_paper(f"Z_{k}"), as_in_paper(f"Z_{k}", "constant")
    long_range = as_in_paper(f"Z_{k}", connectivity="long-range")
    assert (
        long_range.bare_qubits,
        nearest.bare_qubits,
        float(f"{constant.p_dist:.3e}"),
        float(f"{nearest.p_dist:.3e}"),
        round(long_range.cost, 2),
        round(nearest.cost, 2),
    ) == REFERENCE[k]


@pytest.mark.parametrize("k", range(2, 13))
@pytest.mark.parametrize("bias", [1e2, 1e5, math.inf])
def test_p_eff_is_the_papers_formula_with_all_rounds(k, bias):
    p = 2e-3
    expected = p * (2 / 3 * math.sin(math.pi / 2**k) ** 2 + 10 / bias) + 2 * p / 3 / 2 ** (k - 2)
    assert as_in_paper(f"Z_{k}", bias=bias, p=p).p_eff == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("connectivity", ["nearest", "long-range"])
@pytest.mark.parametrize(("k", "distance"), [(2, 1), (2, 9), (3, 4), (4, 9), (5, 15), (6, 9)])
def test_qubits_are_as_many_as_compile_lays_out(k, distance, connectivity):
    options = {"target": "paper", "connectivity": connectivity, "output_distance": distance}
    layout = layoutc.compile(f"Z_{k}", **options)
    assert estimate(f"Z_{k}", **options).qubits == len(layout.qubits)


def test_gate_error_counts_each_correction_half_as_often_as_the_last():
    expected = REFERENCE[4][3] + REFERENCE[3][3] / 2 + REFERENCE[2][3] / 4
    assert as_in_paper("Z_4").p_gate == pytest.approx(expected, rel=1e-3)


def test_the_papers_model_gives_the_same_figures_in_the_cats_basis():
    overrides = {"noise.bias": 1e4, "noise.idle": 1e-4}
    in_either_basis = [
        estimate("Z_4", target="paper", overrides=overrides | {"gates.dominant_error": pauli})
        for pauli in "XZ"
    ]
    for figure in ("p_eff", "output_error", "cost"):
        first, second = (getattr(found, figure) for found in in_either_basis)
        assert first == pytest.approx(second, rel=1e-12)


def test_a_small_cats_readout_enters_p_eff():
    small, large = (estimate("T", overrides={"noise.photons": n}) for n in (6, 16))
    assert small.p_eff > math.exp(-1.5 - 0.9 * 6) + small.bare_error > large.p_eff


def test_the_outputs_own_errors_dominate_at_the_papers_bias():
    found = as_in_paper("T")
    assert found.output_error > 10 * found.p_dist
    assert found.total_error == pytest.approx(found.p_dist + found.output_error)


@pytest.mark.parametrize("connectivity", ["nearest", "long-range"])
def test_factories_break_even_at_six(connectivity):
    found = as_in_paper("Z_5", connectivity=connectivity)
    assert (round(found.cost_t_only, 1), round(found.break_even_k, 1)) == (24.4, 6.0)


def test_a_tighter_epsilon_favours_factories():
    assert as_in_paper("Z_5", epsilon=1e-6).break_even_k > 7


def test_t_alone_needs_one_gate_for_t_and_none_for_a_rotation_below_epsilon():
    assert (estimate("T").cost_t_only, estimate("Z_12").cost_t_only) == (1, 0)


def test_it_says_when_it_leaves_the_first_order_formulas():
    counts = [len(as_in_paper(gate, "constant").notes) for gate in ("Z_6", "Z_8", "Z_10")]
    assert counts == [0, 1, 2]


def test_zero_noise_gives_no_error_and_one_attempt():
    found = as_in_paper("Z_4", p=0)
    assert (found.total_error, found.attempts) == (0, 1)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    k=st.integers(2, 12),
    p=st.floats(0, 0.5),
    bias=st.floats(1, 1e9),
    distance=st.sampled_from([1, 2, 9, 301]),
)
def test_any_noise_gives_probabilities_and_positive_costs(k, p, bias, distance):
    found = as_in_paper(f"Z_{k}", "constant", bias, p, output_distance=distance)
    for name in ("p_eff", "p_dist", "p_gate", "output_error", "total_error", "acceptance"):
        assert 0 <= getattr(found, name) <= 1
    assert 0 <= found.delivered_error <= 0.5001
    assert 0 < found.delivered_acceptance <= 1
    assert found.cost >= 1
    assert found.compiled_cost >= 1
    assert 2 <= found.break_even_k <= 12


@pytest.mark.parametrize(
    "options",
    [{"rounds": 0}, {"output_distance": 0}, {"connectivity": "far"}, {"epsilon": math.nan}],
)
def test_impossible_options_are_refused(options):
    with pytest.raises(layoutc.InputError):
        estimate("T", **options)


def test_it_imports_no_heavy_stage():
    code = "import sys, layoutc.estimation; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "layoutc.simulation", "layoutc.synthesis"} & set(loaded)
