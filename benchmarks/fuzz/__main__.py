"""python -m benchmarks.fuzz [--cases N] [--first N]: exits with 1 if any case runs code or ends in another's error."""

import argparse
import contextlib
import sys
import tempfile
import traceback
import warnings
from collections import Counter
from random import Random

from benchmarks.fuzz import trials
from benchmarks.fuzz.watch import Watch

_TURNS = [trial for trial, share in trials.TRIALS.items() for _ in range(share)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=50_000)
    parser.add_argument("--first", type=int, default=0, help="each case's number is its seed")
    options = parser.parse_args()
    # The first time, Matplotlib starts a program to list the fonts.
    import matplotlib.font_manager  # noqa: F401

    warnings.simplefilter("ignore")
    watch, endings = Watch(), Counter[tuple[str, str]]()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for number in range(options.first, options.first + options.cases):
            trial = _TURNS[number % len(_TURNS)]
            try:
                with watch.over(".csv", ".html") as breaches:
                    ending = trial(Random(number))
                assert not breaches, breaches
                trials.check_snippets()
            except Exception:
                ending = "FAULT"
                print(f"Case {number}, {trial.__name__}: {breaches}\n{traceback.format_exc(limit=-2)}")
            endings[trial.__name__, ending] += 1
    for (name, ending), count in sorted(endings.items()):
        print(f"{count:7,} {name} {ending}")
    return any(ending == "FAULT" for _, ending in endings)


if __name__ == "__main__":
    sys.exit(main())
