"""The `pgjax` command. Only its command line is a public interface."""

import os
import signal
import sys

INTERRUPTED = 130


def main() -> None:
    # An interrupt in the middle of an import can surface as any error, or as none.
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    from pgjax.cli.app import run
    from pgjax.cli.console import exit_statuses

    with exit_statuses():
        signal.signal(signal.SIGINT, usual)
        run(sys.argv[1:])
