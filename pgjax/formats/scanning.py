"""Scanning a stream in blocks, on several threads if it is long.

Blocks are cut after a line break, which is never inside a name or a comment. Threads scan ahead
on the guess that it is not inside a statement either. Where the guess is wrong, or a block has
anything but plain statements, it is scanned again in its turn.
"""

import re
import threading
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from pgjax.formats import grammar
from pgjax.formats.faults import explain, note_word
from pgjax.formats.grammar import ITEMS, LINE, PADDING, POSITION, ROWS, Table
from pgjax.formats.statements import FEW_STATEMENTS, GAME, Block, Kind, Statements, block_of
from pgjax.formats.streams import Source, text_chunks
from pgjax.machine import require_memory
from pgjax_kernels.cpu.jit import Kernel

Scan = Callable[..., int]

#: A longer file is compiled for, however few its statements.
_FEW_BYTES = 3 << 20
_MOST_THREADS = 4
#: The blocks from which threads pay, and those between two looks at the free memory.
_WORTH_THREADS, _MEMORY_INTERVAL = 3, 128
_LONGEST_STATEMENT = 2 * 10**9
_GLIMPSE = 1 << 16


class _Scanner(threading.local):
    """Each thread's table, which it uses for one block after another."""

    def __init__(self, scan: Scan, kind: Kind) -> None:
        self._scan, self._kind = scan, kind
        self.table = _new_table(kind, 0)

    def start(self, text: bytes, is_final: bool) -> int:
        if len(self.table.name_text) < len(text):
            self.table = _new_table(self._kind, len(text) + len(text) // 8)
        self.table.state[:] = 0
        return self.resume(text, is_final)

    def resume(self, text: bytes, is_final: bool) -> int:
        return self._scan(np.frombuffer(text, np.uint8), is_final, self.table)

    def guess(self, text: bytes) -> Block | None:
        return self.block() if self.start(text, False) == grammar.END else None

    def block(self) -> Block:
        return block_of(self.table, self._kind, is_compiled=self._scan is grammar.scan)


def read_statements(source: Source, kind: Kind, threads: int) -> Statements:
    statements, what = Statements(source.name, kind), f"{source.name}: reading the file"
    scan, texts = _choose_scan(_texts(text_chunks(source)))
    scanner = _Scanner(scan, kind)
    carried, waiting = b"", bytearray()
    guesses = _guesses(texts, scanner, threads if scan is grammar.scan else 1)
    for count, (text, block) in enumerate(guesses, 1):
        if count % _MEMORY_INTERVAL == 0:  # For joining the columns, and for a long statement.
            require_memory(16 * statements.rows + 4 * statements.items + 8 * len(carried), what)
        if not carried:
            if block:
                statements.add(block)
            else:
                carried = _scan_in_turn(scanner, text, False, statements)
            continue
        waiting += memoryview(text)[: -len(PADDING)]
        if len(carried) + len(waiting) > _LONGEST_STATEMENT:
            raise statements.error(statements.line, "a statement is longer than the limit of 2 GB")
        if len(waiting) >= len(carried):  # Scan a long statement again only once it has doubled.
            carried = _scan_in_turn(scanner, carried + waiting + PADDING, False, statements)
            waiting.clear()
    _scan_in_turn(scanner, carried + waiting + PADDING, True, statements)
    statements.lacks_end = bool(scanner.table.state[grammar.LACKS_END])
    return statements


def _texts(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Recut chunks to end after a line break where they have one, and pad them."""
    rest = b""
    for chunk in chunks:
        cut = chunk.rfind(b"\n") + 1 or len(chunk)
        yield b"".join((rest, memoryview(chunk)[:cut], PADDING))
        rest = chunk[cut:]
    if rest:
        yield rest + PADDING


def _choose_scan(texts: Iterator[bytes]) -> tuple[Scan, Iterator[bytes]]:
    """Look ahead just far enough to tell a small game, which should not wait for Numba."""
    seen: list[bytes] = []
    statements = length = 0
    for text in () if Kernel.numba_loaded else texts:
        seen.append(text)
        statements, length = statements + text.count(b";"), length + len(text)
        if length > _FEW_BYTES or (statements > FEW_STATEMENTS and len(seen) > 1):
            return grammar.scan, chain(seen, texts)
    steps = min(length, 40 * statements) if statements <= FEW_STATEMENTS else length // 2
    return grammar.scan.sized(steps), chain(seen, texts)


def _guesses(
    texts: Iterator[bytes], scanner: _Scanner, threads: int
) -> Iterator[tuple[bytes, Block | None]]:
    """Yield each text with its statements, if it could be scanned on its own."""
    first = list(islice(texts, _WORTH_THREADS))
    if threads == 1 or len(first) < _WORTH_THREADS:
        yield from ((text, None) for text in chain(first, texts))
        return
    from concurrent.futures import ThreadPoolExecutor

    threads = min(threads, _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        ahead = deque((text, pool.submit(scanner.guess, text)) for text in first[1:])
        yield first[0], None  # It has the header.
        while ahead:
            more = islice(texts, max(3 * threads - len(ahead), 0))
            ahead.extend((text, pool.submit(scanner.guess, text)) for text in more)
            text, guess = ahead.popleft()
            yield text, guess.result()


def _scan_in_turn(scanner: _Scanner, text: bytes, is_final: bool, statements: Statements) -> bytes:
    """Add the whole statements of a text, and return the unfinished one that it ends in."""
    status, table = scanner.start(text, is_final), scanner.table
    while status == grammar.WORD:
        note_word(text, table, statements)
        status = scanner.resume(text, is_final)
    line = statements.line + table.state[LINE]
    statements.add(scanner.block())  # An earlier fault comes first.
    if status > grammar.WORD:
        raise statements.error(line, explain(status, text, table, statements.kind))
    return text[table.state[POSITION] : -len(PADDING)]


def _new_table(kind: Kind, length: int) -> Table:
    """Return room for any text of this length. Pages that are never touched cost nothing."""
    rows = length // (2 * len(kind.fields)) + 2
    fields = np.empty((len(kind.fields), rows), np.int64)
    lines, ends, lengths = np.empty((3, rows), np.int32)
    items, text = np.empty(length // 2 + 2, np.int64), np.empty(length + 1, np.uint8)
    return Table(fields, lines, ends, items, lengths, text, np.zeros(8, np.int64))


def begins_like_game(texts: Iterator[bytes]) -> bool:
    """Tell a game from a solution, or other text, by its first statement. In doubt it is one."""
    beginning = b"".join(islice(texts, 2))
    is_whole, text = len(beginning) <= _GLIMPSE, beginning[:_GLIMPSE] + PADDING
    table = _new_table(GAME, len(text))
    status = grammar.scan.interpret(np.frombuffer(text, np.uint8), is_whole, table)
    if table.state[ROWS] > 0:  # Without a header, only a game lists something after three numbers.
        return bool(table.state[ITEMS] > 0)
    if status == grammar.WORD:
        word = text[table.state[grammar.WORD_START] :].lower()
        return re.match(rb"(parity|start|init|confs)\b", word) is not None
    return status <= grammar.MORE and not is_whole
