from collections import Counter, defaultdict
from xml.etree import ElementTree

import pytest

import layoutc
from layoutc.picture.style import STEP


def words(svg):
    return [text.text for text in ElementTree.fromstring(svg).findall(".//{*}text")]


@pytest.mark.parametrize("gate", ["T", "Z_4", "Z_8"])
def test_every_label_stands_on_its_qubit(compiled, gate):
    layout = compiled(gate)
    shown = defaultdict(str)
    picture = ElementTree.fromstring(layoutc.layout_svg(layout))
    for text in picture.findall(".//*[@class='labels']//{*}text"):
        shown[int(text.get("x")) // STEP, -round(float(text.get("y")) / STEP)] += text.text
    assert {site: tuple(int(digit, 16) for digit in label) for site, label in shown.items()} == {
        qubit.site: qubit.label for qubit in layout.qubits if qubit.role != "check"
    }


def test_each_role_and_width_has_a_colour_of_its_own(compiled):
    layout = compiled("Z_7")
    paths = ElementTree.fromstring(layoutc.layout_svg(layout)).find(".//*[@class='qubits']")
    width_of = {index: arch.width for arch in layout.arches for index in arch.qubits}
    groups = Counter((qubit.role, width_of.get(qubit.index)) for qubit in layout.qubits)
    assert sorted(path.get("d").count("M") for path in paths) == sorted(groups.values())


def test_the_legend_names_what_is_shown_and_no_more(compiled):
    small, large = (words(layoutc.layout_svg(compiled(gate))) for gate in ("T", "Z_7"))
    assert {"side-blocking arch", "arch qubit, width 16"} <= set(large) - set(small)
    assert "centre-blocking arch" in small
    long_range = layoutc.layout_svg(compiled("Z_4", connectivity="long-range"))
    assert "long-range coupler, width 4" in words(long_range)


def test_a_layout_draws_itself_in_a_notebook(compiled):
    assert "sqrtT on cat" in words(compiled("sqrtT")._repr_svg_())
    assert repr(compiled("sqrtT")) == "<Layout sqrtT on cat: 98 qubits>"
