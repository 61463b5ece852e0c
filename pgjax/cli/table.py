"""The table of `pgjax batch`: CSV or JSON Lines, a line for each game, safe against a kill."""

import csv
import io
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pgjax.errors import FileError, FormatError, InvalidOption
from pgjax.formats.streams import writing
from pgjax.text import csv_text

_COLUMNS = (
    *("game", "status", "vertices", "edges", "won_by_even", "won_by_odd", "initial_winner"),
    *("solver", "solution", "error"),
)
_HEADER = ",".join((*_COLUMNS, "counts")) + "\n"


class Table:
    def __init__(self, path: str, resumes: bool) -> None:
        self._path, self._is_json = path, path.lower().endswith((".jsonl", ".ndjson", ".json"))
        #: The status of each game in the table, by its name as written.
        self.recorded: dict[str, str] = {}
        self._needs_header = not self._is_json
        if path == "-":
            if resumes:
                raise InvalidOption("--resume needs the --table of the run to continue")
        elif os.path.isfile(path) and os.path.getsize(path):
            if not resumes:
                raise InvalidOption(f"{path} exists; continue it with --resume, or remove it")
            self._recover()
        self.append([])  # Find out now if it cannot be written.

    def has(self, game: str) -> bool:
        return self._as_written(game) in self.recorded

    def append(self, rows: list[dict[str, Any]]) -> None:
        text = _HEADER * self._needs_header + "".join(map(self._line, rows))
        if self._path == "-":
            with writing("-") as stream:
                stream.write(text.encode())
        else:
            with self._opened("ab") as file:
                file.write(text.encode())
        self._needs_header = False
        self.recorded.update((self._as_written(row["game"]), str(row["status"])) for row in rows)

    def _as_written(self, game: str) -> str:
        return game if self._is_json else csv_text(game)

    def _line(self, row: dict[str, Any]) -> str:
        row = {
            name: value.item() if hasattr(value, "item") else value for name, value in row.items()
        }
        counts = {name: value for name, value in row.items() if name not in _COLUMNS}
        cells = {name: row.get(name) for name in _COLUMNS}
        if self._is_json:
            return json.dumps(cells | {"counts": counts}) + "\n"
        listed = " ".join(f"{name}={value}" for name, value in counts.items())
        line = io.StringIO()
        texts = (csv_text(cell) if isinstance(cell, str) else cell for cell in cells.values())
        csv.writer(line, lineterminator="\n").writerow([*texts, listed])
        return line.getvalue()

    def _recover(self) -> None:
        """Read what an earlier run recorded, and drop the line that it was killed in."""
        with self._opened("r+b") as file:
            content = file.read()
            whole = content[: content.rfind(b"\n") + 1]
            opening = (b'{"game": ' if self._is_json else _HEADER.encode())[: len(content)]
            try:
                if not content.startswith(opening):
                    raise ValueError("its first line is not ours")
                lines = whole.decode().split("\n")[:-1]
                rows = map(json.loads, lines) if self._is_json else csv.DictReader(lines)
                self.recorded = {row["game"]: row["status"] for row in rows}
            except (ValueError, KeyError, TypeError, csv.Error) as error:
                raise FormatError(f"{self._path}: not a table of pgjax batch: {error}") from error
            file.truncate(len(whole))
        self._needs_header &= not whole

    @contextmanager
    def _opened(self, mode: str) -> Iterator[Any]:
        try:
            with open(self._path, mode) as file:
                yield file
        except OSError as error:
            raise FileError(f"cannot write {self._path}: {error.strerror}") from error
