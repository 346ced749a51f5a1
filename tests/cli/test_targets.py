import layoutc


def test_targets_are_listed_and_explained(cli):
    assert set(cli("targets", "--json").json["targets"]) == {
        "cat",
        "cat-250",
        "hybrid",
        "ocelot",
        "paper",
    }
    assert "projected" in cli("targets").out
    explained = cli("targets", "paper", "--set", "noise.idle=1e-3").out
    assert "p = 0.001  (probability; arXiv:2604.15436)\n    Probability of the" in explained
    assert "idle = 0.001  (overridden)" in explained
    assert cli("targets", "paper", "--json").json["noise"]["bias"] == "Infinity"


def test_version_and_schemas_are_printed(cli):
    assert cli("--version").out == f"layoutc {layoutc.__version__}\n"
    assert cli("schema", "target").json == layoutc.json_schema("target")
