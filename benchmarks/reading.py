"""Reading simulated CSV files: time beside `polars.read_csv`, and how time and memory grow with the rows."""

import argparse
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import qemfit
from benchmarks import workloads
from benchmarks.memory import peak_so_far
from benchmarks.peers import best_time
from benchmarks.tables import duration, print_header, print_row, setting, verdict

PIECE = 250_000
READERS = (qemfit.read, pl.read_csv)
TURNS = 7


def clean(lower, upper):
    return pl.DataFrame({"lower": lower, "upper": upper, "count": np.ones(len(lower), dtype=int)}).with_columns(
        pl.col("upper").replace(np.inf, None)
    )


def text_cells(lower, upper):
    a, b = pl.col("a").cast(pl.String), pl.col("b").cast(pl.String)
    cell = (
        pl.when(pl.col("a") == pl.col("b")).then(a)
        .when(pl.col("b") == np.inf).then(a + "+")
        .when(pl.col("a") == 0).then("<" + b)
        .otherwise(a + "-" + b)
    )  # fmt: skip
    return pl.DataFrame({"a": lower, "b": upper}).select(value=cell)


def status_words(lower, upper):
    running = upper == np.inf
    return pl.DataFrame({"time": np.where(running, lower, upper), "status": np.where(running, "S", "F")})


LAYOUTS = {"clean": clean, "text cells": text_cells, "status words": status_words}


def write(path, layout, rows):
    with open(path, "wb") as file:
        for start in range(0, rows, PIECE):
            lower, upper = workloads.inspections(min(PIECE, rows - start), seed=start)
            LAYOUTS[layout](lower.round(6), upper.round(6)).write_csv(file, include_header=start == 0)


def measure(path):
    """Run in a fresh process: the rows, the seconds, and the peak bytes beyond the libraries' own."""
    qemfit.read(pl.DataFrame({"value": ["1", "2+"]}))
    before, began = peak_so_far(), time.perf_counter()
    data = qemfit.read(path)
    print(len(data), time.perf_counter() - began, peak_so_far() - before)


def against_polars(path, rows):
    print_header("File", "Rows", "qemfit.read", "polars.read_csv", "Ratio", "Target: at most 2")
    for layout in LAYOUTS:
        write(path, layout, rows)
        # Taking turns, both meet the same slow and fast spells of a shared machine.
        turns = [[best_time(partial(read, path), budget=0.3)[0] for read in READERS] for _ in range(TURNS)]
        ours, theirs = np.min(turns, axis=0)
        met = verdict(ours <= 2 * theirs) if layout == "clean" else "none"
        print_row(layout, f"{rows:,}", duration(ours), duration(theirs), f"{ours / theirs:.2f}", met)


def growth(path, largest):
    print_header("File", "Rows", "Time", "ns a row", "Peak memory", "Bytes a row")
    for layout in LAYOUTS:
        for rows in (largest // 10, largest * 3 // 10, largest):
            write(path, layout, rows)
            command = [sys.executable, "-m", "benchmarks.reading", "--measure", path]
            found, seconds, peak = map(float, subprocess.check_output(command).split())
            assert found == rows
            per_row = f"{seconds / rows * 1e9:,.0f}"
            print_row(layout, f"{rows:,}", duration(seconds), per_row, f"{peak / 1e6:,.0f} MB", f"{peak / rows:,.0f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10**7, help="the largest file; the race uses a tenth of it")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(arguments.measure)
        return
    print(f"{setting([]).splitlines()[0]} Polars {pl.__version__}.\n")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "simulated.csv"
        against_polars(path, arguments.rows // 10)
        print()
        growth(path, arguments.rows)


if __name__ == "__main__":
    main()
