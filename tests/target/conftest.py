import openpyxl
import pytest

import layoutc


@pytest.fixture
def account(tmp_path):
    """Reads text, bytes or a workbook as a calibration."""

    def read(content, target="cat-250", **overrides):
        file = tmp_path / "chip.csv"
        if isinstance(content, openpyxl.Workbook):
            content.save(file)
        else:
            file.write_bytes(content.encode() if isinstance(content, str) else content)
        return layoutc.explain_calibration(file, target, overrides)

    return read


@pytest.fixture
def refusal(account):
    def message(*arguments, **overrides):
        with pytest.raises(layoutc.InputError) as caught:
            account(*arguments, **overrides)
        return str(caught.value)

    return message
