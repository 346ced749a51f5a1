import math

import pytest

from layoutc import Gate, InputError, load_target
from layoutc.noise import noise_model

# From qiskit-alice-bob-provider 3.0.0, for (κ₁, κ₂, n): the CNOT's phase flip on the control,
# on the target, and each bit flip; then prepare +, prepare 0, measure Z, and idle for 1/κ₂.
REFERENCE = {
    (100, 1e7, 16): (9.7982855e-3, 8e-5, 8.8851785e-16,
                     1.6e-4, 6.2548625e-29, 1.2437060e-7, 1.5997440e-4),
    (100, 1e7, 19): (8.3064510e-3, 9.5e-5, 2.6153685e-18,
                     1.9e-4, 3.8431203e-34, 8.3583901e-9, 1.8996390e-4),
    (1000, 1e7, 11): (1.5119324e-2, 5.5e-4, 1.3454999e-10,
                     1.1e-3, 3.0346416e-20, 1.1195485e-5, 1.0987909e-3),
    (100, 1e5, 7): (2.9030367e-2, 3.5e-3, 2.5523774e-6,
                     7e-3, 2.6966160e-13, 4.0973498e-4, 6.9512279e-3),
}  # fmt: skip


def model(name, **noise):
    return noise_model(load_target(name, {f"noise.{key}": value for key, value in noise.items()}))


def cat(kappa_1, kappa_2, photons, cnot_ns="1/kappa_2"):
    return model(
        "cat", kappa_1_per_s=kappa_1, kappa_2_per_s=kappa_2, photons=photons, cnot_ns=cnot_ns
    )


def near(expected):
    return pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(("settings", "values"), REFERENCE.items())
def test_cat_noise_equals_the_reference_values(settings, values):
    control, target, bit_flip, plus, zero, measure_z, idle = values
    noise, slow_ns = cat(*settings), 1e9 / settings[1]
    bit_flips = dict.fromkeys(["XI", "XX", "IX", "YI", "YX", "ZX"], bit_flip)
    expected = {
        "CX": (slow_ns, {"ZI": control, "IZ": target, "ZZ": target} | bit_flips),
        "RX": (slow_ns, {"Z": plus}),
        "MX": (slow_ns, {"Z": plus}),
        "R": (slow_ns / 10 / settings[2], {"X": zero}),
        "M": (850, {"X": measure_z}),
    }
    for name, (duration_ns, errors) in expected.items():
        assert noise.operation(name).duration_ns == near(duration_ns)
        assert noise.operation(name).errors == near(errors)
    assert noise.idle(slow_ns)["Z"] == near(idle)


def test_a_waiting_cats_bit_flips_equal_the_reference_value():
    errors = cat(100, 1e5, 7).idle(1e4)
    assert errors["X"] == errors["Y"] == pytest.approx(3.2014e-12, rel=1e-4, abs=0)


def test_the_optimal_cnot_time_is_a_minimum_with_the_published_error():
    def error(cnot_ns):
        return sum(cat(10, 1e7, 16, cnot_ns).operation("CX").errors.values())

    best_ns = cat(10, 1e7, 16, "optimal").operation("CX").duration_ns
    assert error("optimal") < min(error(0.99 * best_ns), error(1.01 * best_ns))
    assert error("optimal") == pytest.approx(1.11 * math.sqrt(1e-6), rel=1e-3)


def test_a_cnot_so_fast_that_its_error_is_no_probability_is_refused():
    with pytest.raises(InputError, match="no probability"):
        cat(10, 1e7, 16, 0.01).operation("CX")


def test_the_papers_cnot_has_three_equal_bit_flips():
    assert model("paper").operation("CX").errors == near(
        dict.fromkeys(["IX", "XI", "XX"], 1e-3 / 3)
    )
    assert model("paper").idle(100) == {}


def test_finite_bias_is_the_dominant_error_over_all_others():
    noise = model("paper", bias=1e4, idle=1e-3)
    assert noise.bias == near(1e4)
    assert noise.operation("R").errors == noise.idle(100) == near({"X": 1e-3, "Y": 5e-8, "Z": 5e-8})


@pytest.mark.parametrize("k", [2, 3, 6])
def test_rotation_noise_is_constant_or_halves_with_each_level(k):
    for scaling, each in {"constant": 1e-3 / 3, "scaled": 1e-3 / 3 / 2 ** (k - 2)}.items():
        errors = model("paper", rotation=scaling).rotation(Gate(k=k)).errors
        assert errors == near(dict.fromkeys("XYZ", each))
