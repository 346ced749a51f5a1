"""A sweep's CSV: one row for each point, with its results and the sums to go on from.

The file is replaced whole, so a kill at any moment leaves a complete earlier state.
"""

import csv
import io
import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import cast, get_args

from layoutc.base.reading import read_text
from layoutc.base.saving import replace_file
from layoutc.errors import InputError
from layoutc.simulation.results import describe
from layoutc.simulation.settings import OPENING_BATCHES, DecoderName, Settings, has_tesseract
from layoutc.simulation.tally import SOURCES, Tally
from layoutc.specification.options import FactoryOptions

FORMAT_VERSION = 3
"""It covers the columns, and also the meaning of the sums, which is what each batch draws."""

_MAX_BYTES = 64 * 2**20
_OF_FORMAT_1 = {
    "arches": "paper",
    "code_distance": "3",
    "output_width": "1",
    "cnot_order": "direction",
    "preselect": "restarts",
    "added_rounds": "0.0",
    "stim_version": "",
}
"""The columns that format 1 lacks, with what every sweep of that format ran."""
_OF_FORMAT_2 = {"estimated_error": "", "aim": "listed chains"}
"""The same for format 2, whose aimed samples could miss the chains along a narrow output."""
_LACKING = {"1": _OF_FORMAT_1 | _OF_FORMAT_2, "2": _OF_FORMAT_2, "3": {}}
_AIM = "every cause"
_SHARED = (
    *("target", "connectivity", "arches", "code_distance", "output_distance", "output_width"),
    *("cnot_order", "preselect", "stand_in", "sampling", "decoder", "seed"),
)
_POINT = ("gate", "protocol", "silent_rounds", "tolerance", "rounds", "post_rounds")
_RESULTS = ("logical_error", "error_low", "error_high", "resolved", "acceptance", "qubit_rounds")
_MEND = "It was left as it is. Use the settings that made it, or choose another file with --out."

Row = dict[str, str]
Varied = Mapping[str, object]
"""The values that one point gives to the target's varied keys."""

_log = logging.getLogger(__name__)


class SweepFile:
    """Rows of points that are not in the present sweep are kept as they are."""

    def __init__(
        self,
        path: Path,
        varied_keys: Sequence[str],
        target_fingerprint: str,
        cnot_order: str | None,
    ) -> None:
        """Without a `cnot_order`, the sweep goes on with the one that the file began with."""
        self._target_fingerprint = target_fingerprint
        self.path = path
        self._point = (*_POINT, *varied_keys)
        self._columns = [
            "format_version",
            *self._point,
            *_RESULTS,
            *("estimated_error", "added_rounds"),
            *SOURCES,
            *("qubits", "samples", *_SHARED, "aim", "stim_version"),
            *("target_fingerprint", "fingerprint", "sums"),
        ]
        self._rows = {self._key(row): row for row in self._read()}
        self._to_replace: dict[tuple[str, ...], int] = {}
        first = next(iter(self._rows.values()), {})
        self.cnot_order = cnot_order or first.get("cnot_order", FactoryOptions.cnot_order)
        self.restarts = first.get("preselect") == "restarts"

    def with_its_decoder(self, settings: Settings) -> Settings:
        """The settings with the decoder that made the file, whichever is the default here."""
        stored = next((row["decoder"] for row in self._rows.values()), None)
        if settings.uses_sinter or stored not in get_args(DecoderName):
            return settings
        if stored == "tesseract" and not has_tesseract():
            raise InputError(
                f"{self.path} was decoded with Tesseract, which is not installed. Run "
                "`pip install tesseract-decoder`, or choose another file with --out."
            )
        return replace(settings, decoder=cast(DecoderName, stored))

    def resume(self, settings: Settings, varied: Varied, samples: int | None) -> Tally:
        """What a run to this many samples goes on from. A file from other settings is refused."""
        wanted = self._row(settings, varied, Tally())
        stored = self._rows.get(self._key(wanted))
        if row := stored or next(iter(self._rows.values()), None):
            self._refuse_other_settings(row, wanted)
        if stored is None:
            return Tally()
        if stored["fingerprint"] != wanted["fingerprint"]:
            raise InputError(
                f"{self.path} is a sweep of another layout of {stored['gate']}. {_MEND}"
            )
        try:
            tally = Tally.from_numbers([float(number) for number in stored["sums"].split()])
        except ValueError:
            raise InputError(
                f"{self.path} is damaged: the sums of a {stored['gate']} row cannot be read. "
                "Delete that row to run its point again."
            ) from None
        if stored["aim"] != wanted["aim"] and tally.batches < settings.batches_for(samples):
            _log.warning(
                f"warning: a {stored['gate']} row of {self.path} is from an earlier release, whose "
                "samples could miss errors. Its point starts again, and replaces the row once it "
                "has as many samples."
            )
            self._to_replace[self._key(stored)] = tally.samples
            return Tally()
        return tally

    def record(self, settings: Settings, varied: Varied, tally: Tally) -> None:
        row = self._row(settings, varied, tally)
        if tally.samples < self._to_replace.get(self._key(row), 0):
            return
        if settings.uses_sinter and self._key(row) in self._rows:
            used = self.stim_version(settings, varied)
            if settings.stim_version not in used.split(" and "):
                _log.warning(
                    f"warning: a {row['gate']} row of {self.path} was sampled with another Stim "
                    f"version ({used}), and goes on with {settings.stim_version}. The estimate "
                    "stays valid, but the seed alone will not give it again."
                )
                used += f" and {settings.stim_version}"
            row["stim_version"] = used
        self._rows[self._key(row)] = row

    def stim_version(self, settings: Settings, varied: Varied) -> str:
        """Every version of Stim that drew samples for a point which the file holds."""
        stored = self._rows[self._key(self._row(settings, varied, Tally()))]
        return stored.get("stim_version") or ("unknown" if settings.uses_sinter else "")

    def save(self) -> None:
        text = io.StringIO()
        writer = csv.DictWriter(text, self._columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(self._rows.values())
        replace_file(self.path, text.getvalue().encode())

    def _refuse_other_settings(self, row: Row, wanted: Row) -> None:
        differences = [
            f"its {column} is {row[column]}, not {wanted[column]}"
            for column in _SHARED
            if row[column] != wanted[column]
        ]
        if row["target_fingerprint"] != wanted["target_fingerprint"]:
            differences.append("the target's noise differs, by its file, --set or --calibration")
        if differences:
            raise InputError(
                f"{self.path} is a sweep with other settings: {differences[0]}. {_MEND}"
            )

    def _row(self, settings: Settings, varied: Varied, tally: Tally) -> Row:
        result, by_direction = describe(settings, tally), self.cnot_order == "direction"
        values = {
            **result.as_json(),
            **(result.sources if result.has_states else {}),
            **varied,
            "format_version": FORMAT_VERSION,
            "error_low": result.interval[0],
            "error_high": result.interval[1],
            "target_fingerprint": self._target_fingerprint,
            "cnot_order": self.cnot_order,
            "aim": _AIM if settings.sampling == "aimed" else "",
            "preselect": "restarts" if self.restarts else "waits",
            "fingerprint": settings.fingerprint if by_direction else settings.circuit_fingerprint,
            "sums": " ".join(repr(number).removesuffix(".0") for number in tally.numbers()),
        }
        return {column: _cell(values.get(column)) for column in self._columns}

    def _key(self, row: Row) -> tuple[str, ...]:
        return tuple(row[column] for column in self._point)

    def _read(self) -> list[Row]:
        if not os.path.lexists(self.path):
            return []
        text = read_text(self.path, what="sweep", max_bytes=_MAX_BYTES)
        if not text.strip():
            return []
        try:
            header, *lines = filter(None, csv.reader(io.StringIO(text)))
        except csv.Error as error:
            raise InputError(f"{self.path} is no CSV file: {error}. {_MEND}") from None
        if header[0] != "format_version":
            raise InputError(f"{self.path} is not a layoutc sweep. {_MEND}")
        if versions := {line[0] for line in lines} - _LACKING.keys():
            raise InputError(
                f"{self.path} has format {max(versions)[:20]!r}, and this layoutc reads up to "
                f"format {FORMAT_VERSION}. Upgrade layoutc, or choose another file with --out."
            )
        lacking = _LACKING[max((line[0] for line in lines), default="1")]
        expected = [name for name in self._columns if name not in lacking or name in header]
        if header != expected:
            differing = ", ".join(sorted(set(header) ^ set(expected))) or "their order"
            raise InputError(
                f"{self.path} is a sweep with other settings: the columns differ in "
                f"{differing}. {_MEND}"
            )
        for number, line in enumerate(lines, start=2):
            if len(line) != len(header):
                raise InputError(
                    f"{self.path} is damaged: row {number} has {len(line)} fields, not "
                    f"{len(header)}. Delete that row to run its point again."
                )
        try:
            return [_upgraded(dict(zip(header, line, strict=True))) for line in lines]
        except ValueError as error:
            raise InputError(
                f"{self.path} is damaged: {error}. Delete that row to run its point again."
            ) from None


def _upgraded(row: Row) -> Row:
    """A row of any format, as today's format holds it."""
    if row["format_version"] == "1":
        # Its sums lack the two for added rounds.
        row = _OF_FORMAT_1 | row | {"format_version": "2", "sums": f"{row['sums']} 0 0"}
    if row["format_version"] == "2":
        row = _OF_FORMAT_2 | row | {"format_version": "3"}
        if row["sampling"] != "aimed":
            row["aim"] = ""
        # Its first batch of samples stands for the small ones of today.
        batches, _, others = row["sums"].partition(" ")
        row["sums"] = f"{int(batches) + (OPENING_BATCHES - 1) * (int(batches) > 1)} {others}"
        # It left out the closing round of a wide output.
        if row["output_width"] != "1":
            rounds = int(row["rounds"])
            longer = 1 + 1 / (rounds + float(row["added_rounds"]))
            row["rounds"] = str(rounds + 1)
            row["qubit_rounds"] = str(float(row["qubit_rounds"]) * longer)
    return row


def _cell(value: object) -> str:
    """Text that a spreadsheet will not take for a formula.

    >>> _cell("=1+1"), _cell(-2.5), _cell(1e-3)
    ("'=1+1", '-2.5', '0.001')
    """
    starts_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if starts_formula else "" if value is None else str(value)
