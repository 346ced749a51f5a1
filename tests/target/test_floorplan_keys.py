import pytest

import layoutc


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("layers.wire=[11, 0]", "coupler and wire are both"),
        ("layers.wire=[40000, 0]", "32767"),
        ('wiring.lines=["a", "A"]', "must differ"),
        ('wiring.lines=["ne"]', "must differ"),
        ('wiring.lines=["=cmd, x"]', r"wiring.lines\[0\]"),
        ("wiring.lines=[]", "1 to 8 items"),
        ("cell.name=cat", "give file too"),
        ("wiring.via_um=6000", "must be below die.pitch_um"),
        ("die.pitch_um=0", "die.pitch_um"),
        ("frequencies.memory_ghz=[5.4, 5.2]", "lowest, highest"),
    ],
)
def test_an_impossible_setting_is_refused_with_its_cause(setting, cause):
    with pytest.raises(layoutc.InputError, match=cause):
        layoutc.load_target("cat", [setting])


def test_line_names_and_the_style_forgive_case_and_spacing():
    wiring = layoutc.load_target("cat", ['wiring.lines=[" Flux-A "]', "wiring.style=Edge"]).wiring
    assert (wiring.lines, wiring.style) == (("flux_a",), "edge")
