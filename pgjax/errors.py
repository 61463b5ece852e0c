"""Everything that pgjax raises or warns of, with the exit status of the command line."""


class PgjaxError(Exception):
    """The base of every error that pgjax raises."""

    exit_status = 2


class InvalidGame(PgjaxError, ValueError):
    """Arrays that do not describe a parity game."""


class InvalidOption(PgjaxError, ValueError):
    """An argument that is out of range, unknown, or at odds with another."""


class FormatError(PgjaxError, ValueError):
    """A file that cannot be understood. The message has its name, the line and the cause."""


class FileError(PgjaxError, OSError):
    """A file that cannot be read or written."""


class InvalidSolution(PgjaxError):
    """A solution that does not hold. The message names a vertex or a cycle."""

    exit_status = 1


class Timeout(PgjaxError, TimeoutError):
    """The solver ran out of time."""

    exit_status = 3


class DeviceError(PgjaxError):
    """A device that was asked for cannot be used."""

    exit_status = 4


class OutOfMemory(PgjaxError, MemoryError):
    """The job does not fit in the memory at hand."""

    exit_status = 4


class FormatWarning(UserWarning):
    """A file that was read, but may not be what its writer meant."""
