"""The commands, put together."""

from importlib import import_module
from typing import Annotated

import typer

import pgjax

#: Each command is the function of that name in a module. Only the one that runs is loaded.
_COMMANDS = {
    "solve": "solve",
    "verify": "files",
    "batch": "batch",
    "generate": "generate",
    "info": "files",
    "convert": "files",
    "solvers": "listings",
    "devices": "listings",
}


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"pgjax {pgjax.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Solve parity games on CPU cores and GPUs."""


def run(arguments: list[str]) -> None:
    if arguments[:2] == ["solve", "--solvers"]:  # As Oink spells it.
        arguments = ["solvers"]
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback(context_settings={"help_option_names": ["-h", "--help"]})(_root)
    wanted = [name for name in arguments[:1] if name in _COMMANDS]
    for name in wanted or _COMMANDS:
        module = import_module(f"pgjax.cli.{_COMMANDS[name]}")
        app.command(name)(getattr(module, name))
        if wanted == ["solve"]:
            arguments = module.spell_out_solvers(arguments)
    app(arguments, prog_name="pgjax")
