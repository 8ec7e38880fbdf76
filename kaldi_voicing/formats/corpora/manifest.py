"""A manifest with a JSON object on each line, as NeMo has them."""

from __future__ import annotations

import json
from collections.abc import Mapping

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats.corpora.rows import PATH_FIELDS, Rows, field_name
from kaldi_voicing.formats.lists import read_numbered_lines
from kaldi_voicing.formats.names import to_bytes


class Manifest(Rows):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        for number, line in read_numbered_lines(name):
            try:
                row = json.loads(line, strict=False)
                names = {field_name(field): field for field in row.keys()}  # noqa: SIM118
            except (ValueError, AttributeError, RecursionError):
                self.faults.append(
                    InputError(
                        f"{name}, line {number}: expected a JSON object, found {line[:60]!r}"
                    )
                )
                continue
            field = next((names[each] for each in PATH_FIELDS if each in names), None)
            values = (row.get(each) for each in (field, names.get("offset"), names.get("duration")))
            self.add(f"line {number}", (line, field), *values)
        self.finish()

    def lists_for(self, directory: str, made: Mapping[str, str]) -> dict[str, bytes]:
        rows = (
            json.loads(line, strict=False) | {field: path}
            for (line, field), path in self.rows_for(directory, made)
        )
        return {
            self.list_names[0]: b"".join(
                to_bytes(json.dumps(row, ensure_ascii=False) + "\n") for row in rows
            )
        }
