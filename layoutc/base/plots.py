"""Saving a Matplotlib figure, so that the same figure gives the same bytes."""

import io
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from layoutc.base.saving import replace_file
from layoutc.errors import InputError

# What would make two drawings of one figure differ.
_METADATA: dict[str, dict[str, None]] = {
    ".png": {"Software": None},
    ".svg": {"Date": None},
    ".pdf": {"CreationDate": None},
}


def check_plot_path(path: Path) -> None:
    if path.suffix.lower() not in _METADATA:
        raise InputError(f"cannot draw {path}. End its name in .png, .svg or .pdf.")


def save_figure(figure: Figure, path: Path) -> None:
    suffix, picture = path.suffix.lower(), io.BytesIO()
    with rc_context({"svg.hashsalt": "layoutc"}):
        figure.savefig(picture, format=suffix[1:], metadata=_METADATA[suffix])
    replace_file(path, picture.getvalue())
