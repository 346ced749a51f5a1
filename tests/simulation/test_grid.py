import csv
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import stim

from layoutc.errors import InputError
from layoutc.simulation import simulate, sweep

BASE = {"target": "paper", "protocol": "silent", "sampling": "plain", "output_distance": 3}
GRID = BASE | {"vary": {"noise.p": [0.004, 0.008]}, "rounds": [(2, 1), (3, 1)], "samples": 8_000}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "sweep.csv"
    return sweep("T", out=path, workers=1, **GRID), path.read_bytes()


@pytest.fixture
def out(tmp_path):
    return tmp_path / "sweep.csv"


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_each_point_is_what_simulate_gives(finished):
    points = finished[0].points
    assert [(each.result.rounds, each.varied["noise.p"]) for each in points] == [
        (3, 0.004),
        (3, 0.008),
        (4, 0.004),
        (4, 0.008),
    ]
    alone = {"rounds": 3, "post_rounds": 1, "overrides": {"noise.p": 0.008}, "samples": 8_000}
    assert points[3].result == simulate("T", workers=1, **BASE, **alone)


def test_axes_that_a_protocol_ignores_add_no_points():
    options = BASE | {"protocol": ["direct", "flag"], "rounds": 2, "samples": 1, "workers": 1}
    found = sweep("T", post_rounds=[1, 2], tolerance=[0, 1], **options)
    assert [each.result.protocol for each in found.points] == ["direct"] + 4 * ["flag"]


def test_more_samples_and_points_go_on_from_the_file(finished, out):
    sweep("T", out=out, workers=1, **GRID | {"samples": 1, "rounds": [(2, 1)]})
    totals = []
    resumed = sweep("T", out=out, workers=1, progress=lambda _, total: totals.append(total), **GRID)
    assert (resumed, out.read_bytes()) == finished
    assert totals == [4 * 9 - 2 * 6] * 24


def test_a_sweep_saved_in_format_1_opens_whole_and_goes_on(out):
    stored = Path(__file__).with_name("format-1.csv").read_text(encoding="utf-8")
    out.write_text(stored, encoding="utf-8")
    options = {"target": "paper", "rounds": 2, "output_distance": 3, "decoder": "bposd"}
    options |= {"vary": {"noise.p": [0.004]}, "out": out, "workers": 1}
    (row,) = csv.DictReader(stored.splitlines())
    (point,) = sweep("T", samples=1, progress=pytest.fail, **options).points
    assert point.result.logical_error == pytest.approx(float(row["logical_error"]), rel=1e-12)
    (point,) = sweep("T", samples=int(row["samples"]) + 1, **options).points
    assert point.result.samples == 2 * int(row["samples"])


def test_a_sweep_of_format_1_goes_on_with_the_circuit_of_its_release(out):
    """Its CNOTs go by direction, and its `preselect` starts again. The figures are from 0.1.0."""
    out.write_bytes(Path(__file__).with_name("format-1-preselect.csv").read_bytes())
    options = {"target": "paper", "overrides": {"noise.p": 0.004, "noise.bias": 1e3}, "out": out}
    options |= {"rounds": 3, "output_distance": 3, "protocol": ["preselect", "flag"], "workers": 1}
    with pytest.raises(InputError, match="its cnot_order is direction, not searched"):
        sweep("T", cnot_order="searched", **options)
    results = [point.result for point in sweep("T", samples=4_001, **options).points]
    for result, error, accepted in zip(results, (1.056e-4, 1.624e-4), (0.493, 0.837), strict=True):
        assert result.interval[0] < error < result.interval[1]
        assert result.acceptance_interval[0] < accepted < result.acceptance_interval[1]
    assert {(row["format_version"], row["preselect"]) for row in rows(out)} == {("3", "restarts")}


WIDE_S = {"target": "paper", "overrides": {"noise.p": 4e-3, "noise.bias": 100}, "workers": 1}
WIDE_S |= {"output_width": 3, "output_distance": 3, "rounds": [(2, 1)]}


@pytest.mark.parametrize("sampling", ["aimed", "plain"])
def test_a_sweep_of_format_2_opens_whole_and_gains_its_closing_round(out, sampling):
    out.write_bytes(stored := Path(__file__).with_name(f"format-2-{sampling}.csv").read_bytes())
    (row,), options = rows(out), WIDE_S | {"out": out, "sampling": sampling, "samples": 1}
    (point,) = sweep("S", progress=pytest.fail, **options).points
    assert out.read_bytes() == stored
    assert point.result.logical_error == pytest.approx(float(row["logical_error"]), rel=1e-12)
    assert point.result.qubit_rounds == pytest.approx(float(row["qubit_rounds"]) * 4 / 3)

    sweep("S", **options | {"rounds": [(1, 1)]})
    kept, _ = rows(out)
    assert (kept["rounds"], kept["logical_error"]) == ("4", row["logical_error"])
    assert float(kept["qubit_rounds"]) == pytest.approx(point.result.qubit_rounds)
    assert sweep("S", progress=pytest.fail, **options).points == (point,)


def test_plain_samples_of_format_2_are_added_to(out):
    out.write_bytes(Path(__file__).with_name("format-2-plain.csv").read_bytes())
    samples, totals = int(rows(out)[0]["samples"]), []
    options = WIDE_S | {"out": out, "sampling": "plain", "samples": 2 * samples}
    (point,) = sweep("S", progress=lambda _, total: totals.append(total), **options).points
    assert (totals, point.result.samples) == ([1], 2 * samples)


def test_aimed_samples_of_format_2_stay_until_as_many_new_ones_replace_them(out, caplog):
    out.write_bytes(Path(__file__).with_name("format-2-aimed.csv").read_bytes())
    (row,) = rows(out)
    options = WIDE_S | {"samples": 2 * int(row["samples"])}

    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep("S", out=out, progress=interrupt, **options)
    assert [each["logical_error"] for each in rows(out)] == [row["logical_error"]]
    assert "Its point starts again" in caplog.text
    assert sweep("S", out=out, **options) == sweep("S", decoder="astar", **options)
    assert [each["aim"] for each in rows(out)] == ["every cause"]


def test_a_smaller_sweep_keeps_the_other_rows(finished, out):
    out.write_bytes(finished[1])
    sweep("T", out=out, workers=1, **GRID | {"rounds": [(1, 1)]})
    assert out.read_bytes().startswith(finished[1])
    assert len(rows(out)) == 6


def test_a_killed_sweep_resumes_to_the_same_bytes(finished, out):
    script = (
        "import time\nfrom layoutc.simulation import running\nrunning._SAVE_EVERY_S = 0\n"
        "def stall(done, total):\n    if done == 15:\n"
        "        print(flush=True)\n        time.sleep(300)\n"
        f"running.sweep('T', out={str(out)!r}, workers=2, progress=stall, **{GRID})"
    )
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as running:
        running.stdout.readline()
        running.kill()
        # The pipe closes only when the orphaned workers have ended too.
        running.communicate(timeout=60)
    assert [row["samples"] for row in rows(out)] == ["8000", "2000"]
    assert (sweep("T", out=out, workers=1, **GRID), out.read_bytes()) == finished


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"seed": 1}, "its seed is 0, not 1"),
        ({"output_distance": 5}, "its output_distance is 3, not 5"),
        ({"overrides": {"noise.idle": 1e-3}}, "target's noise differs"),
        ({"vary": {"noise.bias": [1e3]}}, "columns differ in noise.bias, noise.p"),
        ({"vary": {"noise.p": [0.004, 2.0]}}, "noise.p is 2.0"),
        ({"rounds": []}, "0 points"),
        ({"rounds": range(1, 1000), "post_rounds": range(9)}, "at most 2,000 points"),
    ],
)
def test_other_settings_are_refused_and_the_file_stays(finished, out, change, words):
    out.write_bytes(finished[1])
    with pytest.raises(InputError, match=words):
        sweep("T", out=out, workers=1, **GRID | change)
    assert out.read_bytes() == finished[1]


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda text: b"name,value\n", "not a layoutc sweep"),
        (lambda text: text.replace(b"\n3,T", b"\n4,T"), "Upgrade layoutc"),
        (lambda text: text[:-100], "damaged"),
        (lambda text: text.replace(b",9 8000 ", b",9 x "), "sums"),
    ],
)
def test_a_damaged_file_is_refused_and_stays(finished, out, damage, words):
    out.write_bytes(damage(finished[1]))
    with pytest.raises(InputError, match=words):
        sweep("T", out=out, workers=1, **GRID)
    assert out.read_bytes() == damage(finished[1])


def test_a_file_saved_by_another_editor_is_read(finished, out):
    out.write_bytes(finished[1].decode().replace("\n", "\r\n").encode("utf-16"))
    assert sweep("T", out=out, workers=1, **GRID) == finished[0]


def test_a_targets_name_stays_text(tmp_path, out):
    name = "=$x^$<&"
    found = sweep("T", out=out, workers=1, samples=1, overrides={"name": name}, **BASE)
    assert rows(out)[0]["target"] == f"'{name}"
    found.plot(tmp_path / "sweep.svg")
    assert ElementTree.parse(tmp_path / "sweep.svg").getroot().tag.endswith("svg")


def test_a_plot_has_the_same_bytes_each_time(finished, tmp_path):
    for name in ("one.svg", "two.svg"):
        finished[0].plot(tmp_path / name, x="noise.p")
    assert (tmp_path / "one.svg").read_bytes() == (tmp_path / "two.svg").read_bytes()
    assert "rounds = 4" in (tmp_path / "one.svg").read_text()


STAND_IN = {"target": "paper", "stand_in": True, "rounds": 2, "output_distance": 3, "workers": 1}


@pytest.mark.parametrize("earlier", ["1.0.0", "unknown"])
def test_a_stand_in_that_goes_on_with_another_stim_says_so(out, caplog, earlier):
    sweep("T", out=out, samples=1, **STAND_IN)
    (row,) = rows(out)
    assert row["stim_version"] == stim.__version__
    assert not caplog.text
    row["stim_version"] = "" if earlier == "unknown" else earlier
    out.write_text(f"{','.join(row)}\n{','.join(row.values())}\n")

    assert sweep("T", out=out, samples=1, **STAND_IN).points[0].result.stim_version == earlier
    (point,) = sweep("T", out=out, samples=3 * int(row["samples"]), **STAND_IN).points
    both = f"{earlier} and {stim.__version__}"
    assert point.result.stim_version == rows(out)[0]["stim_version"] == both
    assert caplog.text.count(f"another Stim version ({earlier})") == 1
