"""The page in headless Chromium, driven by mouse. Skipped where no Chromium is on the PATH."""

import shutil
from pathlib import Path
from urllib.parse import unquote

import pytest
from playwright.sync_api import expect, sync_playwright

import layoutc
from layoutc.picture.style import STEP

CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
HYBRID = str(Path(__file__).parents[2] / "examples/transmon_checks.toml")
HOSTILE = "<img src=x onerror=window.broken=1></script><script>window.broken=1</script>"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")


@pytest.fixture(scope="module")
def browser():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a layout's page, which must raise no error and load nothing but itself."""
    page = browser.new_page(viewport={"width": 1300, "height": 800}, offline=True)
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(layout):
        layoutc.write(layout, tmp_path, force=True)
        page.goto((tmp_path / "report.html").as_uri())
        return page

    yield open_page
    page.close()
    assert (errors, len(requests)) == ([], 1)


def on_screen(page, site):
    """Where the browser draws a site, once the view is at rest."""
    page.wait_for_function("!document.querySelector('#stage svg').style.transform")
    script = """([x, y]) => {
        const at = new DOMPoint(x, y).matrixTransform(document.querySelector('#stage .chip').getScreenCTM());
        return [at.x, at.y];
    }"""  # noqa: E501
    return page.evaluate(script, [STEP * site[0], -STEP * site[1]])


def shapes(page, name):
    return (page.get_attribute(f"#{name}", "d") or "").count("M")


def test_hovering_tells_a_qubits_role_label_frequencies_and_couplers(compiled, visit):
    layout = compiled("sqrtT")
    page, qubit = visit(layout), layout.qubits[10]
    page.mouse.move(*on_screen(page, qubit.site))
    tip = page.inner_text("#tip").split("\n")
    assert tip[0] == f"q10 at {qubit.site}"
    shown = dict(zip(tip[1::2], tip[2::2], strict=True))
    assert shown["role"] == "code, factory 0 (sqrtT)"
    assert shown["label"] == " ".join(map(str, qubit.label))
    assert shown["pump"] == f"{layoutc.plan_frequencies(layout).cats[10].pump_ghz:.3f} GHz"
    assert set(shown["couplers"].split(", ")) == set(layoutc.coupling_graph(layout)["q10"])


def test_a_hybrid_chip_shows_the_frequencies_of_cats_and_of_transmons(compiled, visit):
    layout = compiled("T", target=HYBRID)
    page, plan = visit(layout), layoutc.plan_frequencies(layout)
    assert "28 cats, 23 transmons" in page.inner_text("#summary")
    for index in (layout.checks[0].qubit, layout.checks[0].support[0]):
        page.mouse.move(*on_screen(page, layout.qubits[index].site))
        tip = page.inner_text("#tip").split("\n")
        shown = {
            f"{key}_ghz": text
            for key, text in zip(tip[1::2], tip[2::2], strict=True)
            if "GHz" in text
        }
        assert shown == {key: f"{ghz:.3f} GHz" for key, ghz in vars(plan.qubits[index]).items()}


def test_zoom_keeps_the_point_under_the_mouse_and_dragging_moves_it(compiled, visit):
    page = visit(compiled("Z_8"))
    expect(page.locator("#stage .labels")).to_be_hidden()
    expect(page.locator("#crumble")).to_be_hidden()
    x, y = on_screen(page, (20, 20))
    step = on_screen(page, (22, 20))[0] - x
    page.mouse.move(x, y)
    page.mouse.wheel(0, -600)
    expect(page.locator("#stage .labels")).to_be_visible()
    assert on_screen(page, (20, 20)) == pytest.approx([x, y], abs=4)
    assert on_screen(page, (22, 20))[0] - x > 2 * step
    page.mouse.down()
    page.mouse.move(x + 100, y - 50, steps=4)
    page.mouse.up()
    assert on_screen(page, (20, 20)) == pytest.approx([x + 100, y - 50], abs=4)
    page.click("#fit")
    assert on_screen(page, (20, 20)) == pytest.approx([x, y], abs=1)


def test_a_click_lights_an_arch_or_a_volume_stabilizer(compiled, visit):
    layout = compiled("sqrtT")
    page, arch = visit(layout), max(layout.arches, key=lambda arch: arch.width)
    page.mouse.click(*on_screen(page, layout.qubits[arch.qubits[0]].site))
    assert shapes(page, "lit") == 4 + 5
    expect(page.locator("aside [aria-pressed=true]")).to_have_text("S(4,0) bottom")
    page.click("text=X2")
    assert shapes(page, "lit") == len(layout.volume_stabilizers()[1])
    page.click("text=X2")
    assert shapes(page, "lit") == 0


def test_modes_ticks_estimates_and_the_crumble_link(compiled, visit):
    layout = compiled("Z_4", deterministic=True)
    page = visit(layout)
    assert f"{layoutc.estimate('Z_4').p_dist:.2g}" in page.inner_text("#estimates")
    assert f"{layoutc.estimate('Z_4').delivered_error:.2g}" in page.inner_text("#estimates")
    page.click("text=mode 1")
    assert "factory 2 (T)" in page.inner_text("#volumes")
    for number, layer in enumerate(layoutc.schedule(layout.modes[1]).layers, start=1):
        page.fill("#tick", str(number + 1))
        checks = layout.modes[1].round_checks
        beside = sum(number in (check.prepare_tick, check.measure_tick) for check in checks)
        assert f"CNOT layer {number}" in page.inner_text("#tick-name")
        assert shapes(page, "busy") == len(layer) + beside
    circuit = layoutc.syndrome_circuit(layout.modes[1], noisy=False).to_stim()
    assert unquote(page.get_attribute("#crumble", "href")) == circuit.to_crumble_url()


def test_a_finding_leads_to_its_place_and_names_stay_text(visit):
    overrides = {"name": HOSTILE, "description": HOSTILE, "couplers.max_degree": 3}
    layout = layoutc.compile("sqrtT", overrides=overrides)
    page, finding = visit(layout), layoutc.check(layout)[5]
    page.locator("#findings button").nth(5).click()
    stage = page.locator("#stage").bounding_box()
    middle = [stage["x"] + stage["width"] / 2, stage["y"] + stage["height"] / 2]
    assert on_screen(page, finding.location) == pytest.approx(middle, abs=2)
    assert page.inner_text("h1") == f"sqrtT on {HOSTILE}"
    assert HOSTILE in page.inner_text("#findings")
    assert page.evaluate("[window.broken, document.images.length]") == [None, 0]


def test_the_die_and_the_heat_map_show_the_whole_chip(visit, tmp_path):
    table = tmp_path / "chip.csv"
    table.write_text("x,y,x2,y2,photons,readout\n0,0,,,12,0.01\n2,0,,,20,\n0,0,1,1,16,")
    page = visit(layoutc.compile("T", target="cat-250", calibration=table))
    page.click("#views >> text=Die")
    # The frame, five marks, and then the cats, their lines and their couplers.
    assert page.locator("#stage use").count() == 1 + 5 + 250 + 250 + 456
    page.click("#views >> text=Calibration")
    fills = page.eval_on_selector_all(
        ".disc", "discs => discs.map(disc => [disc.cx.baseVal.value, disc.getAttribute('fill')])"
    )
    coloured = sorted(each for each in fills if each[1].startswith("rgb"))
    assert coloured == [[0, "rgb(68,1,84)"], [2 * STEP, "rgb(253,231,37)"]]
    page.mouse.move(*on_screen(page, (0, 0)))
    assert {"x0y0", "spare", "12", "photons 16"} <= set(page.inner_text("#tip").split("\n"))
    page.select_option("#quantity", "readout")
    assert page.locator(".disc[fill^=rgb]").count() == 1
