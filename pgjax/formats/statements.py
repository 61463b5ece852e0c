"""The statements of a file as columns: collected a block at a time, or written out."""

import warnings
from dataclasses import dataclass, field
from typing import IO, Any, NamedTuple

import numpy as np

from pgjax.checks import require_within_limits
from pgjax.errors import FormatError, FormatWarning
from pgjax.formats import grammar
from pgjax.formats.grammar import ITEMS, LINE, NAME_BYTES, ROWS, Table
from pgjax.storage import Names, join_names
from pgjax_kernels.arena import Integers
from pgjax_kernels.cpu.jit import Kernel

#: Up to this many statements, the grammar is interpreted however long they are.
FEW_STATEMENTS = 1100
_ROWS_AT_ONCE = 1 << 16
_INT32 = 2**31 - 1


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


def block_of(table: Table, kind: Kind, is_compiled: bool) -> Block:
    """Copy in one call: each call that lets go of the GIL must queue for it again."""
    rows, items, name_bytes, line_breaks = table.state[[ROWS, ITEMS, NAME_BYTES, LINE]].tolist()
    if rows == 0:
        return Block({}, 0, 0, line_breaks)
    (priority, ends), players = np.empty((2, rows), np.int32), np.empty(rows, np.uint8)
    listed, narrow = np.empty(items, np.int32), _narrow if is_compiled else _narrow.interpret
    fits, has_run_of_ids, has_run_of_lines, has_names = narrow(
        table, priority, players, ends, listed
    )
    ids, lines = table.fields[0, :rows], table.lines[:rows]
    if not fits:
        priority, players = table.fields[1, :rows].copy(), table.fields[-1, :rows].copy()
        listed = table.items[:items].copy()
    names = None
    if has_names:
        names = Names(table.name_text[:name_bytes].copy(), table.name_lengths[:rows].copy())
    columns = {
        "id": range(int(ids[0]), int(ids[0]) + rows) if has_run_of_ids else ids.copy(),
        "lines": range(lines[0], lines[0] + rows) if has_run_of_lines else lines.copy(),
        "priority": priority,
        kind.fields[-1]: players,
        "item_ends": ends,
        "items": listed,
        "names": (names, rows),
    }
    return Block(columns, rows, items, line_breaks)


@Kernel
def _narrow(
    table: Table, priority: Integers, players: Integers, ends: Integers, items: Integers
) -> tuple[bool, bool, bool, bool]:
    """Copy columns; tell if they fit, if ids and lines are consecutive, and if there are names."""
    excess, id_gaps, line_gaps, longest_name, last = 0, 0, 0, -1, len(table.fields) - 1
    for row in range(len(players)):
        excess |= table.fields[1, row] >> 31 | table.fields[last, row] >> 1
        id_gaps |= (table.fields[0, row] - row ^ table.fields[0, 0]) | table.fields[0, row] >> 62
        line_gaps |= table.lines[row] - row ^ table.lines[0]
        longest_name = max(longest_name, table.name_lengths[row])
    for row in range(len(players)):
        priority[row], players[row] = table.fields[1, row] & _INT32, table.fields[last, row] & 1
        ends[row] = table.item_ends[row]
    for item in range(len(items)):
        excess |= table.items[item] >> 31
        items[item] = table.items[item] & _INT32
    return excess == 0, id_gaps == 0, line_gaps == 0, longest_name >= 0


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
            for column, piece in (block.columns | {"first_line": self.line}).items():
                self._pieces.setdefault(column, []).append(piece)
            players = block.columns[self.kind.fields[-1]]
            if players.dtype != np.uint8 and players.max() > 1:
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
        indptr, row = np.zeros(self.rows + 1, np.int32), 0
        for ends in self._pieces.pop("item_ends"):
            np.add(ends, indptr[row], out=indptr[row + 1 : row + 1 + len(ends)])
            row += len(ends)
        return indptr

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
