"""A simulated table and what it means; invented words; and the innocent columns that real files have."""

import csv
import io
import math
from collections import Counter
from dataclasses import dataclass, field

INF = math.inf


@dataclass
class Sheet:
    columns: dict[str, list]
    rows: list[tuple[float, ...]]
    """What it means: lower, upper, count and perhaps the age of entry."""
    options: dict = field(default_factory=dict)
    """What its owner would give unasked."""
    extras: str = "any"
    """Which innocent columns suit it: "any", "labels" (text only) or "none"."""
    ordered: bool = False
    """Whether the order of its columns carries meaning."""


def tally(rows):
    """Rows in one form, so that two readings can be compared. Below 0 and from 0 are the same for a life."""
    total = Counter()
    for lower, upper, count, *entry in rows:
        ends = -INF if lower == 0 < upper else lower, upper, max([0, *entry])
        total[tuple(float(f"{end:.9g}") for end in ends)] += count
    return +total


def tally_of(data):
    """The same for what was read."""
    entries = [] if data.truncated_below is None else [data.truncated_below.tolist()]
    return tally(zip(data.lower.tolist(), data.upper.tolist(), data.counts.tolist(), *entries, strict=True))


def word(rng):
    """A word of no language, which no list can hold."""
    syllables = (rng.choice("bdgjklmprtvz") + rng.choice("aeiou") for _ in range(3))
    return ("".join(syllables) + rng.choice("kvxz")).capitalize()


def header(rng, usual, invented=0.35):
    return word(rng) if rng.random() < invented else rng.choice(usual.split("|"))


def _levels(rng, size, levels):
    """In blocks, in turn or at random."""
    way = rng.randrange(3)
    if way == 0:
        return [levels[row * len(levels) // size] for row in range(size)]
    return [levels[row % len(levels)] if way == 1 else rng.choice(levels) for row in range(size)]


def _labels(rng, size):
    name = header(rng, "Batch|Supplier|Lot|Operator|Site|Plant|Shift|Line|Colour|Customer|Charge|Leverantör|Mould")
    kinds = (list("ABCD"), [word(rng) for _ in range(4)], ["North", "South", "East"], ["L-101", "L-102", "L-117"])
    return name, _levels(rng, size, rng.choice(kinds)[: rng.randint(2, 4)])


def _identifiers(rng, size):
    start, prefix = rng.choice([1, 1, 101, 5001]), rng.choice(["S", "U-", "SN", "P"])
    return header(rng, "ID|Serial|Specimen|Sample|Tag|Ref"), [f"{prefix}{start + row}" for row in range(size)]


def _row_numbers(rng, size):
    return rng.choice(["No", "ID", "Obs", "Specimen", "Run", "Nr"]), list(range(1, size + 1))


def _numbered_groups(rng, size):
    name = rng.choice(["Batch", "Lot", "Supplier", "Lot no", "Oven", "Batch number"])
    return name, _levels(rng, size, rng.choice([[1, 2], [1, 2, 3], [4711, 4712, 4720]]))


def _temperatures(rng, size):
    name = rng.choice(["Temperature", "Temp (C)", "Temp", "Test temperature", "Temperatur"])
    if rng.random() < 0.3:
        return name, [round(rng.gauss(23, 2), 1) for _ in range(size)]
    return name, _levels(rng, size, rng.choice([[85, 105, 125], [20, 40], [-40, 25, 85]]))


def _dates(rng, size):
    return header(rng, "Date|Sampled|Logged"), [
        f"2024-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}" for _ in range(size)
    ]


def _constant(rng, size):
    return header(rng, "Project|Method|Product"), [word(rng)] * size


def with_extras(rng, sheet):
    """The columns with up to three innocent ones among them."""
    columns, size = list(sheet.columns.items()), len(next(iter(sheet.columns.values())))
    makers = {"none": [], "labels": [_identifiers, _constant]}.get(
        sheet.extras, [_labels, _labels, _identifiers, _row_numbers, _numbered_groups, _temperatures, _dates, _constant]
    )
    if not sheet.ordered and rng.random() < 0.3:
        rng.shuffle(columns)
    for maker in rng.sample(makers, min(len(makers), rng.randint(0, 3))):
        name, cells = maker(rng, size)
        if name.lower() not in {other.lower() for other, _ in columns}:
            columns.insert(0 if sheet.ordered or rng.random() < 0.6 else len(columns), (name, cells))
    return dict(columns)


def written(rng, columns):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=rng.choice(",,,\t;"), lineterminator="\n")
    writer.writerows([list(columns), *zip(*columns.values(), strict=True)])
    return text.getvalue()
