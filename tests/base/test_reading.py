import pytest

from layoutc import InputError
from layoutc.base.reading import read_text

TEXT = 'name = "Zürich"  # 10 µs\nrows = 2\n'


@pytest.fixture
def read(tmp_path):
    def read(raw):
        (tmp_path / "file").write_bytes(raw)
        return read_text(tmp_path / "file", what="target", max_bytes=1000, comment="#")

    return read


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_encodings_marks_and_newlines_give_the_clean_text(read, encoding, mark, newline):
    assert read((mark + TEXT.replace("\n", newline)).encode(encoding)) == TEXT


def test_utf_32_is_not_taken_for_utf_16(read):
    assert read(TEXT.encode("utf-32")) == TEXT


def test_a_legacy_code_page_passes_in_a_comment(read):
    assert read("rows = 2  # 10 µs\n".encode("cp1252")).startswith("rows = 2  # 10 ")


def test_a_legacy_code_page_in_a_value_is_refused_with_its_line(read):
    with pytest.raises(InputError, match=r"line 2: .* Save the file as UTF-8"):
        read(("\n" + TEXT).encode("cp1252"))


@pytest.mark.parametrize(
    ("raw", "cause"), [(b"a" * 1001, "larger than"), (b"PK\3\4\0", "not text")]
)
def test_a_wrong_file_is_refused(read, raw, cause):
    with pytest.raises(InputError, match=cause):
        read(raw)


def test_a_folder_or_missing_file_is_refused(tmp_path):
    for path in (tmp_path, tmp_path / "missing"):
        with pytest.raises(InputError, match="cannot read the target"):
            read_text(path, what="target", max_bytes=10)
