"""What the command line says, and how it ends: one clear line or silence, never a traceback."""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn, TypeVar

from pgjax.cli import INTERRUPTED
from pgjax.errors import FormatWarning, OutOfMemory, PgjaxError, Timeout
from pgjax.formats.streams import writing
from pgjax.text import printable
from pgjax_kernels.cache import cache_folder

Result = TypeVar("Result")

_CLOSED_PIPE, _TERMINATED = 141, 143
#: How long a solver gets to notice its timeout itself.
_GRACE_SECONDS = 0.4


def notice(message: str) -> None:
    _say(f"pgjax: {printable(message)}\n")


def _say(text: str) -> None:
    """Write to standard error. That nobody can hear it is no failure."""
    with suppress(OSError):
        os.write(2, text.encode(errors="backslashreplace"))


def show(lines: Iterable[str], is_result: bool = True) -> None:
    """Print to standard output, or beside it if that is taken by a file."""
    text = "".join(printable(line) + "\n" for line in lines)
    if is_result:
        with writing("-") as file:
            file.write(text.encode())
    else:
        _say(text)


def aligned(rows: Iterable[Iterable[object]]) -> list[str]:
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


class _Notices(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.said:
            self.said.add(record.getMessage())
            notice(record.getMessage())


_notices = _Notices()


@contextmanager
def exit_statuses() -> Iterator[None]:
    """Set up the process for a command, and turn its errors into a line and a status."""
    log = logging.getLogger("pgjax")
    log.addHandler(_notices)
    log.setLevel(logging.INFO)
    os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(cache_folder() / "jax"))
    os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(_TERMINATED))  # Unwinding removes drafts.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", FormatWarning)
            warnings.showwarning = lambda message, *_, **__: notice(f"warning: {message}")
            yield
    except PgjaxError as error:
        notice(f"error: {error}")
        _exit(error.exit_status)
    except MemoryError:
        notice("error: out of memory")
        _exit(OutOfMemory.exit_status)
    except OSError as error:  # Typer's own output met a full disk.
        notice(f"error: {error.strerror or error}")
        _exit(PgjaxError.exit_status)
    except KeyboardInterrupt:
        _exit(INTERRUPTED)
    except SystemExit as stop:
        if stop.code in (INTERRUPTED, _TERMINATED):
            _exit(int(stop.code))
        if isinstance(stop.__context__, BrokenPipeError):  # Typer would say 1: an invalid solution.
            _exit(_CLOSED_PIPE)
        raise


def _exit(status: int) -> NoReturn:
    """End now, without waiting for a thread that is compiling or writing again to a full disk."""
    with suppress(Exception):
        sys.stdout.flush()
    os._exit(status)


def interruptibly(work: Callable[[], Result], timeout: float | None = None) -> Result:
    """Run work that writes no files, so that even a compiler cannot delay Ctrl-C or a timeout."""
    ending: dict[str, Any] = {}

    def run() -> None:
        try:
            ending["result"] = work()
        except BaseException as error:
            ending["error"] = error

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(min(timeout + _GRACE_SECONDS, threading.TIMEOUT_MAX) if timeout else None)
    if thread.is_alive() or isinstance(ending.get("error"), Timeout):
        hint = "; time went into compiling, which a run without a timeout caches" * bool(
            _notices.said
        )
        raise Timeout(f"not solved within {timeout:g} s{hint}")
    if "error" in ending:
        raise ending["error"]
    return ending["result"]
