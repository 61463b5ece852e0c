"""Between a stream and columns of statements, a chunk at a time, with words for each fault."""

import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import IO, Any, NamedTuple

import numpy as np

from pgjax.checks import MAX_NUMBER, require_within_limits
from pgjax.errors import FormatError, FormatWarning
from pgjax.formats import grammar
from pgjax.formats.grammar import FIELD, ITEMS, LINE, NAME_BYTES, POSITION, ROWS, Table
from pgjax.formats.streams import Source, text_chunks
from pgjax.machine import require_memory
from pgjax.storage import Names, join_names
from pgjax_kernels.arena import Integers
from pgjax_kernels.cpu.jit import Kernel

#: A file with no more statements than this, and of a few chunks at most, is interpreted.
_FEW_STATEMENTS, _FEW_BYTES = 1100, 3 << 20
_GLIMPSE = 1 << 16
_ROWS_AT_ONCE = 1 << 16
_VARIABILITY = "this is a variability parity game, which pgjax does not solve"
_FOREIGN_WORDS = {
    "parity": "this is a game, not a solution",
    "paritysol": "this is a solution, not a game",
    "confs": _VARIABILITY,
}


class Kind(NamedTuple):
    """What a kind of file calls its parts."""

    header: str
    fields: tuple[str, ...]
    item: str


GAME = Kind("parity", ("id", "priority", "owner"), "successor")
SOLUTION = Kind("paritysol", ("id", "winner"), "move")


@dataclass
class Statements:
    """The statements of a file. Columns come in pieces, to be joined one at a time."""

    name: str
    kind: Kind
    words: dict[str, tuple[int, int]] = field(default_factory=dict)  # number and line
    rows: int = 0
    items: int = 0
    lacks_end: bool = False
    _pieces: dict[str, list[Any]] = field(default_factory=dict)

    def error(self, line: int, cause: str) -> FormatError:
        return FormatError(f"{self.name}, line {line}: {cause}")

    def warn(self, cause: str) -> None:
        warnings.warn(f"{self.name}: {cause}", FormatWarning, stacklevel=4)

    def line_of(self, row: int) -> int:
        return int(np.concatenate(self._pieces["lines"])[row])

    def take(self, column: str, dtype: type | None = None) -> Integers:
        """Join a column, and let go of its pieces."""
        return np.concatenate(self._pieces.pop(column), dtype=dtype, casting="unsafe")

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

    def add(self, table: Table) -> None:
        rows, items, name_bytes = table.state[[ROWS, ITEMS, NAME_BYTES]].tolist()
        if rows == 0:
            return
        ids, *others = table.fields[:, :rows]
        if others[-1].max() > 1:
            row = (others[-1] > 1).argmax()
            cause = f"the {self.kind.fields[-1]} is {others[-1][row]}, not 0 or 1"
            raise self.error(table.lines[row], cause)
        require_within_limits(self.rows + rows, self.items + items, self.name)
        lengths = table.name_lengths[:rows]
        names = (
            Names(table.name_text[:name_bytes].copy(), lengths.copy())
            if lengths.max() >= 0
            else None
        )
        pieces = {
            "id": _as_range(ids),
            "lines": _as_range(table.lines[:rows]),
            "item_ends": np.add(
                table.item_ends[:rows], self.items, dtype=np.int32, casting="unsafe"
            ),
            "items": _narrowed(table.items[:items]),
            "names": (names, rows),
            **{
                name: _narrowed(column)
                for name, column in zip(self.kind.fields[1:], others, strict=True)
            },
        }
        for column, piece in pieces.items():
            self._pieces.setdefault(column, []).append(piece)
        self.rows, self.items = self.rows + rows, self.items + items


def _narrowed(values: Integers) -> Integers:
    highest = values.max(initial=0)
    return values.astype(np.uint8 if highest < 2**8 else np.int32 if highest < 2**31 else np.int64)


def _as_range(values: Integers) -> range | Integers:
    """Spare the memory of consecutive numbers."""
    first, last = int(values[0]), int(values[-1])
    is_consecutive = last - first == len(values) - 1 and (values[1:] > values[:-1]).all()
    return range(first, last + 1) if is_consecutive and last < MAX_NUMBER else _narrowed(values)


def read_statements(source: Source, kind: Kind) -> Statements:
    statements, line, carried = Statements(source.name, kind), 1, b""
    scan, chunks = _choose_scanner(text_chunks(source))
    table, waiting, waiting_bytes = _new_table(kind, 0), [], 0
    for chunk in chain(chunks, [None]):
        if chunk is not None:
            waiting.append(chunk)
            waiting_bytes += len(chunk)
            if waiting_bytes < len(
                carried
            ):  # Scan a long statement again only once it has doubled.
                continue
        length = len(carried) + waiting_bytes
        kept = 30 * statements.rows + 8 * statements.items
        require_memory(kept + 8 * length, f"{source.name}: reading the file")
        text = b"".join([carried, *waiting, b"\0"])
        if len(table.name_text) < length + 1:
            table = _new_table(kind, length + length // 8)
        table.state[:], table.state[LINE] = 0, line
        _scan_text(scan, text, chunk is None, table, statements)
        statements.add(table)
        carried, line, waiting, waiting_bytes = (
            text[table.state[POSITION] : -1],
            table.state[LINE],
            [],
            0,
        )
    statements.lacks_end = bool(table.state[grammar.LACKS_END])
    return statements


def _choose_scanner(chunks: Iterator[bytes]) -> tuple[Callable[..., int], Iterator[bytes]]:
    """Look ahead just far enough to tell a small game, which should not wait for Numba."""
    seen: list[bytes] = []
    statements = length = 0
    for chunk in chunks if not Kernel.numba_loaded else ():
        seen.append(chunk)
        statements, length = statements + chunk.count(b";"), length + len(chunk)
        if length > _FEW_BYTES or (statements > _FEW_STATEMENTS and len(seen) > 1):
            return grammar.scan, chain(seen, chunks)
    steps = min(length, 40 * statements) if statements <= _FEW_STATEMENTS else length // 2
    return grammar.scan.sized(steps), chain(seen, chunks)


def _new_table(kind: Kind, length: int) -> Table:
    """Return room for any text of this length. Pages that are never touched cost nothing."""
    rows = length // (2 * len(kind.fields)) + 2
    lines, ends, lengths, *_ = columns = np.empty((3 + len(kind.fields), rows), np.int64)
    items, text = np.empty(length // 2 + 2, np.int64), np.empty(length + 1, np.uint8)
    return Table(columns[3:], lines, ends, items, lengths, text, np.zeros(8, np.int64))


def _scan_text(
    scan: Callable[..., int], text: bytes, is_final: bool, table: Table, statements: Statements
) -> None:
    while (status := scan(np.frombuffer(text, np.uint8), is_final, table)) == grammar.WORD:
        _note_word(text, table, statements)
    if status > grammar.WORD:
        statements.add(table)  # An earlier fault comes first.
        raise statements.error(table.state[LINE], _explain(status, text, table, statements.kind))


def _note_word(text: bytes, table: Table, statements: Statements) -> None:
    start, line, number = table.state[[grammar.WORD_START, LINE, FIELD]].tolist()
    letters = re.match(rb"[A-Za-z]*", text[start : start + 40])
    word = letters[0].decode().lower() if letters else ""
    word = "start" if word == "init" else word
    if word not in (statements.kind.header, "start"):
        cause = "negative id" if re.match(rb"-[0-9]", text[start : start + 2]) else None
        expected = f"expected a vertex or '{statements.kind.header}', found {_found(text, start)}"
        raise statements.error(line, cause or _FOREIGN_WORDS.get(word, expected))
    if word in statements.words:
        raise statements.error(
            line, f"a second '{word}'; the first is on line {statements.words[word][1]}"
        )
    if number < 0:
        raise statements.error(line, f"'{word}' needs a number from 0 to {MAX_NUMBER}")
    statements.words[word] = number, line


def _explain(status: int, text: bytes, table: Table, kind: Kind) -> str:
    position, index = table.state[[POSITION, FIELD]].tolist()
    part = (*kind.fields, kind.item)[index if status < grammar.NO_SEMICOLON else -1]
    rest = text[position : position + 2]
    if status == grammar.OPEN_NAME:
        return "the name is not closed by a quote"
    if status == grammar.TOO_LARGE:
        return f"the {part} is too large: the limit on a number is {MAX_NUMBER}"
    if re.match(rb"-[0-9]", rest):
        return f"negative {part}"
    if status == grammar.NO_SEMICOLON:
        expected = f"no semicolon (or comma) before {_found(text, position)}"
        return _VARIABILITY if rest.startswith(b"|") else expected
    if part == "owner" and rest.startswith(b","):
        return "several priorities: this is a generalized parity game, which pgjax does not solve"
    return f"expected the {part}, found {_found(text, position)}"


def _found(text: bytes, position: int) -> str:
    if position >= len(text) - 1:
        return "the end of the file, which may be cut short"
    token = (text[position : min(position + 20, len(text) - 1)].split() or [b" "])[0]
    return ascii(token.decode(errors="replace"))


def write_statements(
    file: IO[bytes], fields: list[Integers], indptr: Integers, items: Integers, names: Names | None
) -> None:
    """Write a statement for each row: its `fields`, its part of `items`, and its name."""
    rows = len(indptr) - 1
    render = grammar.render.sized(
        2 * (len(fields) * rows + len(items)) if rows > _FEW_STATEMENTS else rows
    )
    name_start = 0
    for first in range(0, rows, _ROWS_AT_ONCE):
        last = min(first + _ROWS_AT_ONCE, rows)
        lengths = names.lengths[first:last] if names else np.full(last - first, -1)
        name_end = name_start + int(lengths.clip(0).sum())
        table = Table(
            np.array([column[first:last] for column in fields], np.int64),
            lengths,
            (indptr[first + 1 : last + 1] - indptr[first]).astype(np.int64),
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


def begins_like_game(text: bytes) -> bool:
    """Tell a game from a solution, or from other text, by its first statement."""
    text = text[:_GLIMPSE] + b"\0"
    table = _new_table(GAME, len(text))
    status = grammar.scan.interpret(np.frombuffer(text, np.uint8), True, table)
    if table.state[ROWS] > 0:  # Without a header, only a game lists something after three numbers.
        return bool(table.state[ITEMS] > 0)
    word = text[table.state[grammar.WORD_START] :].lower()
    return status == grammar.WORD and re.match(rb"(parity|start|init|confs)\b", word) is not None
