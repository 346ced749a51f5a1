"""Writing a layout of format 1 over its own files loses none of its drawing."""

import errno
from pathlib import Path

import pytest

import layoutc
from layoutc.base import saving

OLD = {
    "layout.json": (Path(__file__).parents[1] / "ir" / "format-1.json").read_bytes(),
    **{
        name: f"{name} as built".encode()
        for name in ("floorplan.gds", "floorplan.oas", "pads.csv", "frequencies.csv", "netlist.yml")
    },
}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def subfolders(folder):
    return sorted(path.name for path in folder.iterdir() if path.is_dir())


@pytest.fixture
def old(tmp_path):
    (folder := tmp_path / "old").mkdir()
    for name, content in OLD.items():
        (folder / name).write_bytes(content)
    return folder


def test_check_keeps_the_earlier_drawing_once_and_says_where(cli, caplog, old):
    assert cli("check", old, "--out", "fresh").status == 0
    for _ in range(2):
        assert cli("check", old, "--out", old).status == 0
        assert subfolders(old) == ["format-1"]
        assert contents(old / "format-1") == OLD
        assert caplog.text.count(f"are kept in {old / 'format-1'}.") == 1
    assert (old / "pads.csv").read_bytes() == Path("fresh/pads.csv").read_bytes()
    assert subfolders(Path("fresh")) == []


def test_write_overwrites_no_earlier_copy(old):
    layout = layoutc.load(old)
    assert {path.parent for path in layoutc.write(layout, old)} == {old}
    (old / "pads.csv").write_bytes(b"rewired")
    edited = contents(old)
    layoutc.write(layout, old)
    assert contents(old / "format-1") == OLD
    for name in ("pads.csv", "floorplan.gds"):
        assert (old / "format-1.2" / name).read_bytes() == edited[name]


def test_nothing_is_replaced_if_the_copy_fails(old, monkeypatch):
    write = saving._write

    def fill_the_disk(path, content):
        if "format-1" in path.relative_to(old).parts:
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    monkeypatch.setattr(saving, "_write", fill_the_disk)
    with pytest.raises(layoutc.InputError, match="No space left"):
        layoutc.write(layoutc.load(old), old)
    assert (contents(old), subfolders(old)) == (OLD, [])


def test_a_later_edition_replaces_its_files(compiled, old):
    layoutc.write(compiled("S"), old)
    assert subfolders(old) == []
