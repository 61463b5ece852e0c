"""The watch over a piece of work: its time, its progress, and whether anybody still wants it.

Work with a timeout runs on another thread, whatever it is, while the caller waits. The work
looks at the watch between its steps, and usually ends itself. If a step is too long for that, the
caller raises `Timeout` all the same, and the work ends after that step.
"""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from pgjax.checks import counted
from pgjax.errors import Timeout
from pgjax_kernels.native.standby import OutOfTime, within

if TYPE_CHECKING:
    from pgjax.solving.tally import Tally

Result = TypeVar("Result")

#: The seconds that the work gets to end itself, and so to count what it has decided.
_GRACE = 0.1


class Stopped(Exception):
    """The work is not wanted any more: its caller has given up, or a rival has finished."""


class Watch:
    def __init__(
        self,
        timeout: float | None = None,
        vertices: int = 0,
        shows_bar: bool | None = False,
        outer: "Watch | None" = None,
        spent: float = 0,
    ) -> None:
        """Start the watch with some seconds already `spent`. It stops when the `outer` one does.

        `vertices` is the size of the game. `shows_bar` is None to show one if somebody is watching.
        """
        self.timeout, self._outer = timeout, outer
        self._vertices, self._shows_bar = vertices, shows_bar
        self._started, self._is_stopped = time.perf_counter() - spent, False
        self._tally: Tally | None = None

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def is_late(self) -> bool:
        return self.timeout is not None and self.elapsed > self.timeout

    @property
    def is_stopped(self) -> bool:
        return self._is_stopped or (self._outer is not None and self._outer.is_stopped)

    def look(self) -> None:
        """Raise `Stopped` or `Timeout` if the work should end."""
        if self.is_stopped:
            raise Stopped
        if self.is_late:
            raise self._timeout()

    def stop(self) -> None:
        self._is_stopped = True

    def keep(self, work: Callable[[], Result]) -> Result:
        """Return `work()`, or raise `Timeout` in time. Either way, the watch is then stopped."""
        is_done = False
        try:
            if self.timeout is None:
                result = work()
            else:
                result = within(self.timeout - self.elapsed + _GRACE, work)
            is_done = True
            return result
        except OutOfTime:
            raise self._timeout() from None
        finally:
            self._is_stopped = True
            if self._tally:
                self._tally.close(is_done)

    @property
    def tally(self) -> "Tally":
        """It is made on demand, since a game that ends within one slice never needs it."""
        if self._tally is None:
            from pgjax.solving.tally import Tally

            shows_bar = False if self._is_stopped else self._shows_bar
            self._tally = Tally(self._vertices, shows_bar, self.elapsed)
        return self._tally

    def _timeout(self) -> Timeout:
        share = f"{self.tally.decided:,} of {counted(self._vertices, 'vertex')} decided"
        return Timeout(f"not solved within {float(self.timeout or 0):g} s, with {share}")
