"""The manual's recipes run and give what it says, and its links lead somewhere.

A `text` block is what the commands before it print. A word after a block's language says what it
needs, or why it is not such output; docs/architecture.md lists those words.
"""

import csv
import os
import re
import runpy
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import time
import tomllib
from functools import partial
from itertools import pairwise
from json import loads
from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

import pytest
import sinter
import yaml

import layoutc
from layoutc.blocks import OUTPUT_CODES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOK = ROOT / "examples" / "tour.ipynb"
BLOCK = re.compile(r"^```(\w*) ?(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
CODE = re.compile(
    r"\s*(\$ |>>> |from \S+ import |(\S*/)?(layoutc|python3?|pip|pytest|dask|sinter|stim|klayout"
    r"|import|cd|uv|git) |[\w.]+\(.*\)$|\w+ = [\w.]+\()"
)
# The recipe for each of these has its own test.
TOOLS = (
    "tesseract_decoder",
    "clifft",
    "distributed",
    "klayout",
    "gdsfactory",
    "qpdk",
    "kqcircuits",
)
# The commands behind the manual's figures take up to hours, so they run on few samples.
SHORTER = {
    "sweep": "--samples 1",
    # One batch of so large a factory is too few samples for its acceptance.
    "flag-z4": "--samples 1200",
    "error_against_rounds.py": "--quick --samples 1",
    "imperfect_chips.py": "--quick --samples 1",
    "benchmarks/calibration.py": "--chips 1 --samples 1",
    "failing_sets.py": "--weight 1",
    "random_chips.py": "--first 4 --chips 1",
    "synthesis_figures.py": "--unitaries 2",
}


class Block(NamedTuple):
    language: str
    needs: str
    code: str


def blocks(page):
    return [Block(*found) for found in BLOCK.findall(page.read_text(encoding="utf-8"))]


def recipe(words):
    """The one block of the manual that holds these words."""
    (block,) = (block for page in PAGES for block in blocks(page) if words in block.code)
    if block.needs not in ("", "slow"):
        pytest.importorskip(block.needs)
    return block


def rows(name):
    return list(csv.DictReader(Path(name).read_text().splitlines()))


class Reader:
    """Follows recipes in an empty folder, as a reader would."""

    def __init__(self, cli):
        self.cli = cli
        self.names = {"__name__": "manual"}
        self.servers = []

    def follow(self, block):
        """What the block's commands, or its script, printed."""
        if block.language == "sh":
            lines = filter(None, block.code.replace("\\\n", " ").splitlines())
            if block.needs == "slow":
                lines = (self._shortened(line) for line in lines)
            return "".join(map(self.type, lines))
        if block.needs or "__main__" in block.code:
            Path("recipe.py").write_text(block.code, encoding="utf-8")
            return self.type("python recipe.py")
        exec(compile(block.code, "the manual", "exec"), self.names)
        return ""

    def type(self, line):
        """A line that ends in `# exits N` must do so, and one that ends in `&` goes on running."""
        program, *arguments = shlex.split(line, comments=True)
        if program == "layoutc":
            status = re.search(r"# exits (\d)", line)
            run = self.cli(*arguments)
            assert run.status == (int(status[1]) if status else 0), f"{line}\n{run.err}"
            return run.out + run.err
        command = [Path(sys.executable).with_name(program), *arguments]
        if arguments[-1] == "&":
            self.servers.append(subprocess.Popen(command[:-1], start_new_session=True))
            return ""
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def _shortened(self, line):
        return " ".join([line, *(options for word, options in SHORTER.items() if word in line)])


@pytest.fixture
def reader(cli):
    for folder in ("examples", "benchmarks"):
        shutil.copytree(ROOT / folder, folder)
    reader, listed = Reader(cli), OUTPUT_CODES.copy()
    yield reader
    OUTPUT_CODES[:] = listed
    for server in reader.servers:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_recipe_hides_in_a_block_that_is_not_run(page):
    hidden = []
    for block in blocks(page):
        assert block.language in ("sh", "python", "toml", "text")
        if block.language != "text":
            assert block.needs in ("", "slow", *TOOLS)
        else:
            assert block.needs in ("", "varies", "setup", "sketch")
            lines = ["", *block.code.splitlines()]
            # A command's output may announce another command.
            hidden += (b for a, b in pairwise(lines) if CODE.match(b) and not a.endswith(":"))
    # These two install the project, so they are left to .ci/run.
    set_up = ["python3 -m venv .venv"] * 2 if page.name == "README.md" else []
    assert [line.partition(" && ")[0] for line in hidden] == set_up


LONG_PAGES = ("planning.md", "sectors.md", "sweeps.md", "synthesis.md", "choosing.md")


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=[pytest.mark.slow] * (page.name in LONG_PAGES)) for page in PAGES],
    ids=lambda page: page.name,
)
def test_a_pages_commands_and_code_run(page, reader):
    printed = ""
    for block in blocks(page):
        if block.language in ("sh", "python") and not block.needs and "__main__" not in block.code:
            printed += reader.follow(block)
        elif block.needs == "setup":
            printed += "".join(map(reader.type, re.findall(r"bin/(layoutc .*)", block.code)))
        elif block.needs == "varies":
            assert words(block.code, numbers=False) in words(printed, numbers=False)
        elif block.language == "text" and not block.needs:
            assert words(block.code) in words(printed)
    if page.name == "simulation.md":
        assert_the_simulations_agree_with_the_manual(reader.names)
    if page.name == "sweeps.md":
        assert_the_sweeps_agree_with_the_manual(reader.names)


def words(text, *, numbers=True):
    """The words of a text, however its lines are broken and its columns aligned."""
    if not numbers:
        text = re.sub(r"\d[\d.,]*(e[+-]\d+)?|astar|tesseract|bposd", "#", text)
    return f" {' '.join(text.split())} "


def assert_the_simulations_agree_with_the_manual(names):
    assert 1e-9 < names["result"].logical_error < 3e-9
    stand_in = loads(Path("stand-in/simulation.json").read_text())
    assert stand_in["logical_error"] < 1e-2 < 0.8 < stand_in["acceptance"]


def assert_the_sweeps_agree_with_the_manual(names):
    quieter, noisier = (point.result for point in names["found"].points)
    assert 0 < quieter.logical_error < noisier.logical_error
    errors = [float(row["logical_error"]) for row in rows("bias.csv")]
    assert errors == pytest.approx([5e-7, 0.05 / 1e7 + 1.9e-9, 1.9e-9], rel=0.3)


NOISES = {"cat": "", "finite bias": "--target paper --set noise.bias=1e6"}


@pytest.fixture(params=NOISES.values(), ids=NOISES)
def factory(request, reader):
    """The files of T that the recipes for other simulators read."""
    reader.type(f"{recipe('compile T --exact').code.strip()} {request.param}")
    return layoutc.load("build/T")


def errors_and_accepted(printed):
    return tuple(
        map(int, re.fullmatch(r"(\d+) errors in (\d+) accepted shots\n", printed).groups())
    )


# These tools take no seed. At an error near 1e-5, more than five in 20,000 shots is out of reach.
def test_the_sinter_recipe_decodes_rightly(reader, factory):
    errors, accepted = errors_and_accepted(reader.follow(recipe("sinter.Task(")))
    assert errors <= 5
    assert 18_000 < accepted < 19_600


@pytest.mark.slow
def test_sinters_command_postselects_and_decodes_rightly(reader, factory):
    reader.follow(recipe("sinter collect"))
    (stats,) = sinter.read_stats_from_csv_files("sinter.csv")
    assert stats.errors <= 5
    assert 18_000 < stats.shots - stats.discards < 19_600


def test_the_clifft_recipe_agrees_with_simulate(reader, factory):
    errors, accepted = errors_and_accepted(reader.follow(recipe("clifft.compile(")))
    ours = layoutc.simulate(factory, protocol="silent", samples=20_000, workers=1)
    assert errors <= 5
    assert accepted / 20_000 == pytest.approx(ours.acceptance, abs=0.03)


@pytest.mark.slow
def test_the_dask_recipe_gives_the_rows_of_a_local_sweep(reader):
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    code = recipe("dask scheduler").code.replace("HOST", "127.0.0.1").replace("8786", str(port))
    scheduler, worker, sweep = code.splitlines()
    private = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    reader.type(scheduler.replace("&", f"{private} --scheduler-file started.json &"))
    while not Path("started.json").exists():
        assert reader.servers[0].poll() is None
        time.sleep(0.05)
    reader.type(worker.replace("&", f"{private} --local-directory . &"))
    reader.type(sweep)
    reader.type(re.sub(r"--scheduler \S+", "--workers 1", sweep).replace("cluster.csv", "here.csv"))
    assert len(rows("cluster.csv")) == 2
    assert rows("cluster.csv") == rows("here.csv")


def test_klayout_opens_the_files_of_its_recipe(reader):
    _, gds, _, layers, _, markers = recipe("klayout build").code.split()
    from klayout import lay, rdb

    reader.follow(recipe("--oasis --out build/sqrtT"))
    view, findings = lay.LayoutView(), rdb.ReportDatabase()
    view.load_layout(gds)
    view.load_layer_props(layers)
    findings.load(markers)
    assert (10, 0) in {(each.source_layer, each.source_datatype) for each in view.each_layer()}
    assert findings.top_cell_name == view.active_cellview().cell.name


@pytest.mark.slow
def test_the_gdsfactory_recipes_put_a_port_on_every_pad(reader):
    reader.follow(recipe("--oasis --out build/sqrtT"))
    for block in map(recipe, ("read_netlist(", "netlist_cells(")):
        printed = reader.follow(block._replace(code=f"{block.code}print(len(chip.ports))"))
        assert int(printed.split()[-1]) == len(rows("build/sqrtT/pads.csv"))


@pytest.mark.slow
@pytest.mark.parametrize("kit", ["qpdk", "kqcircuits"])
def test_a_design_kits_transmon_compiles_untouched_from_the_manuals_target(reader, kit):
    from klayout import db

    script, target = recipe(f"from {kit}"), recipe(f"# {kit}.toml").code
    assert len(list(filter(None, target.splitlines()))) <= 12
    transmon = tomllib.loads(target)["check_qubits"]
    Path("transmon.toml").write_text(target, encoding="utf-8")
    Path("cat.toml").write_text(
        target.replace('"hybrid"', f'"cat"\nwiring.lines = {transmon["lines"]}')
        .replace("\nlines =", "\n# lines =")
        .replace("check_qubits", "cell"),
        encoding="utf-8",
    )
    # The kit saves the cell in the other format too.
    file = Path(transmon["file"])
    other = file.with_suffix({".gds": ".oas", ".oas": ".gds"}[file.suffix])
    saving = script.code.splitlines()[-1].replace(file.name, other.name)
    reader.follow(script._replace(code=script.code + saving))

    for device, table, path in (("transmon", "check_qubits", file), ("cat", "cell", other)):
        before, source = path.read_bytes(), db.Layout()
        source.read(str(path))
        options = f"--target {device}.toml --set {table}.file={path} --output-width 3 --oasis"
        reader.type(f"layoutc compile T {options} --out {device}")
        assert layoutc.check(layoutc.load(device)) == ()
        assert path.read_bytes() == before
        for written in ("floorplan.gds", "floorplan.oas"):
            chip = db.Layout()
            chip.read(f"{device}/{written}")
            (artwork,) = chip.cell(device).each_inst()
            area = 0
            for layer in source.layer_infos():
                theirs = db.Region(source.top_cell().begin_shapes_rec(source.layer(layer)))
                ours = artwork.cell.begin_shapes_rec(chip.layer(layer.layer, layer.datatype))
                assert (theirs ^ db.Region(ours)).is_empty(), layer
                area += theirs.area() * source.dbu**2
            assert area > 10_000


NEW_CODE_CASES = {
    "finite bias": (["T"], {"target": "paper", "overrides": {"noise.bias": 1e9}}),
    "long-range": (["sqrtT"], {"connectivity": "long-range"}),
    "finished chip": (["T"], {"target": "cat-250"}),
    "teleporting sector": (["sqrtT", "T"], {"teleport": True}),
    "long outputs": (["2xT"], {"output_distance": 33}),
}


@pytest.mark.parametrize(("gates", "options"), NEW_CODE_CASES.values(), ids=NEW_CODE_CASES)
def test_the_output_code_of_the_walk_through_works_in_every_stage(reader, gates, options):
    for step in ("def straight_line", "class Straight", "OUTPUT_CODES.insert"):
        reader.follow(recipe(step))
    layout = layoutc.compile(*gates, **{"output_distance": 5} | options)
    for number, factory in enumerate(layout.factories):
        columns, lines = map(
            set, zip(*(layout.qubits[at].site for at in factory.output), strict=True)
        )
        assert layout.block("output", number).code == "straight"
        assert min(len(columns), len(lines)) == 1
    assert layoutc.check(layout) == ()

    circuits = [layoutc.syndrome_circuit, layoutc.distill_circuit]
    circuits += [partial(layoutc.teleport_circuit, factory=1)] * layout.teleports
    for build in circuits:
        sampler = build(layout, noisy=False).to_stim().compile_detector_sampler(seed=0)
        assert not sampler.sample(64, append_observables=True).any()
    if options.get("target") == "paper":
        layoutc.write(layout, "straight")
        result = layoutc.simulate(layoutc.load("straight"), protocol="silent", samples=1, workers=1)
        assert result.logical_error == pytest.approx(35 * (1e-3 / 3) ** 3, rel=0.2)


SLOW = {
    f"{page.name}-{number}": block
    for page in PAGES
    for number, block in enumerate(blocks(page))
    if block.needs == "slow"
}
# For each sweep, one row and the error and acceptance that the manual gives for it. Where the
# manual's error is itself uncertain by more than a short run's, its interval stands here.
FIGURES = {
    "floor.csv": (0, 1.66e-9, 0.769),
    "floor-z4.csv": (0, 2.47e-8, 0.857),
    "wide.csv": (0, 1.63e-9, 0.749),
    "readout.csv": (0, 4.6e-9, 0.770),
    "deep.csv": (0, (8.2e-15, 2.8e-14), 0.891),
    "flag-z4.csv": (0, 2.46e-8, 0.372),
    "ruiz.csv": (0, 2.9e-7, 0.975),
    "ruiz-80.csv": (0, 4.7e-7, 0.278),
    "order-direct.csv": (0, 1.6e-6, 0.970),
}


@pytest.mark.slow
@pytest.mark.parametrize("block", SLOW.values(), ids=SLOW)
def test_the_commands_behind_the_figures_give_them(block, reader):
    before = set(Path().rglob("*"))
    printed = reader.follow(block)
    for name in re.findall(r"--out (\S+\.csv)", block.code):
        number, error, acceptance = FIGURES[name]
        row = rows(name)[number]
        low, high = error if isinstance(error, tuple) else (error, error)
        assert float(row["error_low"]) < high
        assert float(row["error_high"]) > low
        assert float(row["acceptance"]) == pytest.approx(acceptance, abs=0.1)
    if "failing_sets" in block.code:
        assert "five rotations: 1411 sets" in printed
    elif "benchmarks/" in block.code:
        assert re.search(r"\de-\d\d \(", printed), "no error with its interval was printed"
    elif "sweep" not in block.code:
        pictures = [
            path for path in set(Path().rglob("*")) - before if path.suffix in (".png", ".svg")
        ]
        assert len(pictures) >= 1
        assert all(path.stat().st_size > 5_000 for path in pictures)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_pages_links_lead_to_files_and_headings(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in {re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings}


def test_every_public_name_exists_and_is_in_the_manual():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in layoutc.__all__:
        assert getattr(layoutc, name).__doc__
        assert re.search(rf"^\|.*`{name}\b", page, re.MULTILINE), name
    for name in re.findall(r"`(layoutc\.[\w.]+)`", page):
        assert resolve_name(name).__doc__


@pytest.mark.slow
def test_the_site_shows_code_as_code_and_loads_nothing_from_other_hosts(tmp_path):
    pytest.importorskip("mkdocs")
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    site = {path.stem: path.read_text(encoding="utf-8") for path in tmp_path.glob("*.html")}
    for page in PAGES:
        html = site["index" if page.name == "README.md" else page.stem]
        assert html.count("<pre>") == len(blocks(page)), page.name
    for name in layoutc.__all__:
        assert f'id="layoutc.{name}"' in site["reference"]
    assert "<blockquote>" not in site["reference"]
    for html in site.values():
        assert not re.search(r"<(?!a )\w+ [^>]*(src|href)=.(https?:)?//", html)


def test_the_notebooks_cells_run_and_agree_with_one_another(reader):
    for cell in loads(NOTEBOOK.read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            reader.follow(Block("python", "", "".join(cell["source"])))
    result, fired = reader.names["result"], reader.names["fired"]
    assert 1e-9 < result.logical_error < 3e-9
    assert result.acceptance == pytest.approx(1 - fired.any(axis=1).mean(), abs=0.03)
    assert layoutc.load("build/tour") == reader.names["layout"]


@pytest.mark.slow
def test_the_notebook_draws_its_layout_in_a_real_kernel(tmp_path):
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    nbformat.validate(notebook)
    nbclient.execute(notebook, cwd=tmp_path)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/svg+xml" in output.get("data", ()) for output in outputs) == 1
    assert not [output for output in outputs if output.get("name") == "stderr"]


def test_the_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == layoutc.__version__


def test_the_first_example_writes_a_factory(cli, capsys):
    runpy.run_path(ROOT / "examples" / "first_factory.py", run_name="__main__")
    assert "S(4,0) on the bottom: centre-blocking" in capsys.readouterr().out
    assert cli("check", "build/sqrtT").status == 0


def test_the_footprint_example_prints_the_manuals_table(capsys):
    runpy.run_path(ROOT / "examples" / "footprints.py")["main"](3)
    assert capsys.readouterr().out in (ROOT / "docs" / "sectors.md").read_text(encoding="utf-8")
