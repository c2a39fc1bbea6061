"""The command: flags in, results out, no statistics."""

from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `qemfit` and return its exit status."""
    try:
        from qemfit.cli.app import run

        return run(arguments)
    except KeyboardInterrupt:
        return 130
