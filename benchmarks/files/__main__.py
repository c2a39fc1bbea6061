"""Write simulated files under invented headers and codes, read each, and count how the readings end."""

import argparse
import json
import os
import subprocess
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.files.trial import ASKED_LATE, MISREAD, OUTCOMES, RIGHT, SETS, STRANDED, reads_rightly, run
from benchmarks.tables import print_header, print_row

MOST_NUISANCE = 0.1
BROKEN, EARLIER, NUISANCE = "a broken choice or recipe", "read rightly before", "a question on complete data"


def read_rightly_by(source, options):
    """The seeds of the files that another version's src/ reads rightly with no question."""
    command = [sys.executable, "-m", "benchmarks.files", "--list", f"--set={options.set}"]
    command += [f"--files={options.files}", f"--seed={options.seed}"]
    done = subprocess.run(command, env=os.environ | {"PYTHONPATH": source}, capture_output=True, text=True, check=True)
    return set(json.loads(done.stdout))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=SETS, default="tables", help="tables of lives and results, or records")
    parser.add_argument("--files", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0, help="the first file's; the others follow on")
    parser.add_argument("--against", metavar="SRC", help="an earlier version, whose right readings should all hold")
    parser.add_argument("--show", type=int, default=2, help="how many files to print for each kind of fault")
    parser.add_argument("--list", action="store_true", help="only list the seeds of the files that are read rightly")
    options = parser.parse_args()
    seeds, kinds = range(options.seed, options.seed + options.files), SETS[options.set]
    if options.list:
        print(json.dumps([seed for seed in seeds if reads_rightly(seed, kinds)]))
        return 0
    earlier = read_rightly_by(options.against, options) if options.against else set()
    counts, faults, choices = Counter(), Counter(), 0
    with ProcessPoolExecutor() as pool:
        for seed, trial in zip(seeds, pool.map(partial(run, kinds=kinds), seeds, chunksize=50), strict=True):
            counts[trial.kind, trial.outcome] += 1
            choices += trial.choices
            found = {outcome: trial.outcome == outcome for outcome in (MISREAD, STRANDED, ASKED_LATE)}
            found |= {BROKEN: bool(trial.broken), EARLIER: seed in earlier and trial.outcome != RIGHT}
            found[NUISANCE] = trial.kind == "complete" and trial.outcome != RIGHT
            for fault in filter(found.get, found):
                faults.update([fault, (fault, trial.kind)])
                if faults[fault, trial.kind] <= options.show:
                    head, told = (
                        "\n".join(trial.text.splitlines()[:6]),
                        trial.broken[0] if fault == BROKEN else trial.message,
                    )
                    print(
                        f"Seed {seed}, {trial.kind}: {fault}. {trial.options}\n{head}\n{told[:400]}\n", file=sys.stderr
                    )
    names = sorted({kind for kind, _ in counts})
    print_header("Kind", *OUTCOMES)
    for kind in names:
        print_row(kind, *(str(counts[kind, outcome]) for outcome in OUTCOMES))
    print_row("all", *(str(sum(counts[kind, outcome] for kind in names)) for outcome in OUTCOMES))
    complete = sum(counts["complete", outcome] for outcome in OUTCOMES)
    print(f"\n{choices} choices were tried; {faults[BROKEN]} files had {BROKEN}.")
    print(f"{faults[NUISANCE]} of {complete} files of complete data drew a question.")
    if options.against:
        lost = {kind: faults[EARLIER, kind] for kind in names if faults[EARLIER, kind]}
        print(f"Of {len(earlier)} files that the other version reads rightly, {faults[EARLIER]} no longer are: {lost}")
    return int(bool(faults[MISREAD] or faults[BROKEN] or faults[NUISANCE] > MOST_NUISANCE * complete))


if __name__ == "__main__":
    sys.exit(main())
