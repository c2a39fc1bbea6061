"""The commands, and the exit status for each way in which one can end."""

import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import qemfit.cli.page as page
from qemfit import kernel
from qemfit._version import __version__
from qemfit.analysis.task import TASKS
from qemfit.cli.commands import OTHERS, of_task
from qemfit.cli.help_page import Group, HelpedCommand
from qemfit.cli.terminal import complain, error_text, progress, spell_out_symbols, warnings_as_notes
from qemfit.errors import ConvergenceError, NoMaximumError, QemfitError

COMMANDS = (*TASKS, *OTHERS, "app")
_EXAMPLES = (
    "qemfit fit cracks.csv",
    "qemfit compare cracks.csv",
    "qemfit report cracks.csv -o report.html",
    "qemfit fit --help",
)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command. A failure is a message on standard error and a status, not a traceback."""
    given = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    spell_out_symbols()
    try:
        with warnings_as_notes(), progress():
            status = _app(given[0])(given, prog_name="qemfit", standalone_mode=False)
        sys.stdout.flush()
    except QemfitError as error:
        stopped = getattr(error, "fit", None)
        complain(error_text(error), f"It stopped at {stopped!r}" if stopped is not None else "")
        return 3 if isinstance(error, NoMaximumError) else 4 if isinstance(error, ConvergenceError) else 2
    except MemoryError:
        complain("There is not enough memory for this. Close other programs, or merge equal rows into counts.")
        return 1
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            complain(f"{error}.")
        # Python flushes standard output once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        # Typer's usage errors have no public base: it is Click's, or that of its own copy of Click.
        if not hasattr(error, "format_message"):
            raise
        complain(error.format_message(), f"See qemfit {given[0] + ' ' if given[0] in COMMANDS else ''}--help.")
        return 2
    return status or 0


def _app(first: str) -> typer.Typer:
    """With only the command that was named, if one was, so that no other is imported."""
    app = typer.Typer(
        cls=Group,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(epilog=_epilog(_EXAMPLES))(_qemfit)
    for name in (first,) if first in COMMANDS else COMMANDS:
        if name == "app":
            app.command(name, cls=HelpedCommand, epilog=_epilog(page.EXAMPLES))(page.app)
        else:
            command = OTHERS.get(name) or of_task(name)
            examples = [f"qemfit {name} {each}" for each in command.examples]
            app.command(name, cls=HelpedCommand, epilog=_epilog(examples))(command.for_typer())
    return app


def _epilog(examples: Sequence[str]) -> str | None:
    return "\n\n".join(["**Examples**", *(f"`{example}`" for example in examples)]) if examples else None


def _print_version(wanted: bool) -> None:
    if wanted:
        path = f"compiled kernel, {kernel.path()}" if kernel.available() else "NumPy, without the compiled kernel"
        print(f"qemfit {__version__} ({path})")
        raise typer.Exit


def _qemfit(
    version: Annotated[
        bool, typer.Option("--version", metavar="", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Fit distributions to censored, grouped and truncated data."""
