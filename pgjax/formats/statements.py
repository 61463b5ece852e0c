"""The statements of a file as columns: collected a block at a time, or written out."""

import warnings
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np

from pgjax.checks import MAX_NUMBER, require_within_limits
from pgjax.errors import FormatError, FormatWarning
from pgjax.formats import grammar
from pgjax.formats.grammar import ITEMS, LINE, NAME_BYTES, ROWS, Table
from pgjax.storage import Names, join_names
from pgjax_kernels.arena import Integers

#: Up to this many statements, the grammar is interpreted however long they are.
FEW_STATEMENTS = 1100
_ROWS_AT_ONCE = 1 << 16


class Kind(NamedTuple):
    """What a kind of file calls its parts."""

    header: str
    fields: tuple[str, ...]
    item: str


GAME = Kind("parity", ("id", "priority", "owner"), "successor")
SOLUTION = Kind("paritysol", ("id", "winner"), "move")


class Block(NamedTuple):
    """A private, narrow copy of a scan's table. Lines and list ends count from its own start."""

    columns: dict[str, Any]
    rows: int
    items: int
    line_breaks: int


def block_of(table: Table, kind: Kind) -> Block:
    rows, items, name_bytes, line_breaks = table.state[[ROWS, ITEMS, NAME_BYTES, LINE]].tolist()
    if rows == 0:
        return Block({}, 0, 0, line_breaks)
    ids, *labels = table.fields[:, :rows]
    lengths = table.name_lengths[:rows]
    names = (
        Names(table.name_text[:name_bytes].copy(), lengths.copy()) if lengths.max() >= 0 else None
    )
    columns = {
        "id": _as_range(ids),
        "lines": _as_range(table.lines[:rows]),
        "item_ends": table.item_ends[:rows].copy(),
        "items": _narrowed(table.items[:items]),
        "names": (names, rows),
        **dict(zip(kind.fields[1:], map(_narrowed, labels), strict=True)),
    }
    return Block(columns, rows, items, line_breaks)


@dataclass
class Statements:
    """The statements of a file. Columns come in pieces, to be joined one at a time."""

    name: str
    kind: Kind
    words: dict[str, tuple[int, int]] = field(default_factory=dict)  # number and line
    rows: int = 0
    items: int = 0
    #: The line on which the next block starts.
    line: int = 1
    lacks_end: bool = False
    _pieces: dict[str, list[Any]] = field(default_factory=dict)

    def error(self, line: int, cause: str) -> FormatError:
        return FormatError(f"{self.name}, line {line}: {cause}")

    def warn(self, cause: str) -> None:
        warnings.warn(f"{self.name}: {cause}", FormatWarning, stacklevel=5)

    def add(self, block: Block) -> None:
        if block.rows:
            require_within_limits(self.rows + block.rows, self.items + block.items, self.name)
            for column, piece in (*block.columns.items(), ("first_line", self.line)):
                self._pieces.setdefault(column, []).append(piece)
            block.columns["item_ends"] += self.items
            players = block.columns[self.kind.fields[-1]]
            if players.max() > 1:
                row = int((players > 1).argmax())
                cause = f"the {self.kind.fields[-1]} is {players[row]}, not 0 or 1"
                raise self.error(self.line_of(self.rows + row), cause)
        self.rows, self.items = self.rows + block.rows, self.items + block.items
        self.line += block.line_breaks

    def line_of(self, row: int) -> int:
        for first_line, lines in zip(
            self._pieces["first_line"], self._pieces["lines"], strict=True
        ):
            if row < len(lines):
                return first_line + int(lines[row])
            row -= len(lines)
        raise IndexError(row)

    def take(self, column: str, dtype: type | None = None) -> Integers:
        """Join a column, and let go of its pieces."""
        return np.concatenate(self._pieces.pop(column), dtype=dtype, casting="unsafe")

    def take_indptr(self) -> Integers:
        self._pieces["item_ends"].insert(0, np.zeros(1, np.int32))
        return self.take("item_ends")

    def take_ids(self) -> Integers | None:
        """Return the ids, or None if they are 0, 1, ... in that order."""
        pieces = self._pieces["id"]
        starts = np.cumsum([0, *map(len, pieces)])
        if all(isinstance(p, range) and p.start == s for p, s in zip(pieces, starts, strict=False)):
            return None
        self._pieces["id"] = [
            np.arange(p.start, p.stop) if isinstance(p, range) else p for p in pieces
        ]
        return self.take("id", np.int64)

    def take_names(self) -> Names | None:
        return join_names(self._pieces.pop("names"))


def _narrowed(values: Integers) -> Integers:
    highest = values.max(initial=0)
    return values.astype(np.uint8 if highest < 2**8 else np.int32 if highest < 2**31 else np.int64)


def _as_range(values: Integers) -> range | Integers:
    """Spare the memory of consecutive numbers."""
    first, last = int(values[0]), int(values[-1])
    is_consecutive = last - first == len(values) - 1 and (values[1:] > values[:-1]).all()
    return range(first, last + 1) if is_consecutive and last < MAX_NUMBER else _narrowed(values)


def write_statements(
    file: IO[bytes], fields: list[Integers], indptr: Integers, items: Integers, names: Names | None
) -> None:
    """Write a statement for each row: its `fields`, its part of `items`, and its name."""
    rows = len(indptr) - 1
    render = grammar.render.sized(
        2 * (len(fields) * rows + len(items)) if rows > FEW_STATEMENTS else rows
    )
    name_start = 0
    for first in range(0, rows, _ROWS_AT_ONCE):
        last = min(first + _ROWS_AT_ONCE, rows)
        lengths = names.lengths[first:last] if names else np.full(last - first, -1, np.int32)
        name_end = name_start + int(lengths.clip(0).sum())
        table = Table(
            np.array([column[first:last] for column in fields], np.int64),
            lengths,
            (indptr[first + 1 : last + 1] - indptr[first]).astype(np.int32),
            items[indptr[first] : indptr[last]].astype(np.int64),
            lengths,
            names.text[name_start:name_end] if names else np.empty(0, np.uint8),
            lengths,
        )
        room = (
            20 * (table.fields.size + len(table.items))
            + 2 * len(table.name_text)
            + 4 * len(lengths)
        )
        text = np.empty(room, np.uint8)
        file.write(text[: render(table, text)].data)
        name_start = name_end
