"""Read one simulated file, follow every choice that it draws, and say how it ended."""

import io
import random
from dataclasses import dataclass, field

import qemfit
from benchmarks.files import laboratory, lives, records
from benchmarks.files.sheet import INF, tally, tally_of, with_extras, written

KINDS = [*lives.KINDS, *laboratory.KINDS, *[lives.complete] * 6]
SETS = {"tables": KINDS, "records": records.KINDS}
MOST_QUESTIONS = 3
RIGHT, ASKED, ASKED_LATE, STRANDED, MISREAD = OUTCOMES = (
    "read rightly",
    "asked, and one of the first five choices is right",
    "asked, and a later choice is right",
    "refused, and no choice is right",
    "misread",
)


@dataclass
class Trial:
    kind: str
    text: str
    options: dict
    outcome: str = ""
    message: str = ""
    choices: int = 0
    broken: list[str] = field(default_factory=list)
    """Choices that ended in an error with no way on, or did not give what they said."""


def simulated(seed, kinds=KINDS):
    rng = random.Random(seed)
    maker = kinds[seed % len(kinds)]
    sheet = maker(rng)
    sheet.columns = with_extras(rng, sheet)
    return sheet, Trial(maker.__name__, written(rng, sheet.columns), sheet.options)


def is_right(data, sheet):
    return tally_of(data) == tally(sheet.rows)


def reads_rightly(seed, kinds=KINDS):
    """With no question. Any release can be asked this."""
    sheet, trial = simulated(seed, kinds)
    try:
        return is_right(qemfit.read(io.StringIO(trial.text), **sheet.options), sheet)
    except (qemfit.DataError, TypeError):
        return False


def run(seed, kinds=KINDS):
    sheet, trial = simulated(seed, kinds)
    try:
        data = qemfit.read(io.StringIO(trial.text), **sheet.options)
    except qemfit.DataError as question:
        trial.message = str(question)
        place = _follow(sheet, trial, sheet.options, question, 1)
        trial.outcome = ASKED if place < 5 else ASKED_LATE if place < INF else STRANDED
        return trial
    trial.outcome = RIGHT if is_right(data, sheet) else MISREAD
    _replay(trial, data)
    trial.message = f"{data.source.description} {data.source.notes}"
    return trial


def _follow(sheet, trial, given, question, depth):
    """Try every choice. Gives how far down the lists one must look to reach the meaning."""
    found = INF
    for place, choice in enumerate(question.choices):
        options = given | choice.options
        trial.choices += 1
        try:
            data = qemfit.read(io.StringIO(trial.text), **options)
        except qemfit.DataError as error:
            if not error.choices or error.message == question.message:
                trial.broken.append(f"{options} ends in: {error.message}")
            elif depth < MOST_QUESTIONS and found == INF:
                found = max(place, _follow(sheet, trial, options, error, depth + 1))
            continue
        if is_right(data, sheet):
            found = min(found, place)
            _replay(trial, data)
        if not _keeps_its_word(sheet, choice.options, data):
            trial.broken.append(f"{options} does not give: {choice.meaning}")
    return found


def _replay(trial, data):
    try:
        again = tally_of(qemfit.read(io.StringIO(trial.text), recipe=data.source.recipe))
    except qemfit.DataError as error:
        again = error
    if again != tally_of(data):
        trial.broken.append(f"{data.source.recipe} does not give the same rows: {again}")


def _keeps_its_word(sheet, options, data):
    """Check a choice of codes or of rows against the cells that were written."""
    lines = data.source.lines - 2
    for option, wanted in (("only", True), ("exclude", False)):
        for name, values in options.get(option, {}).items():
            values = values if isinstance(values, list) else [values]
            if name in sheet.columns and any((str(sheet.columns[name][row]) in values) != wanted for row in lines):
                return False
    name = options.get("qualifier") or options.get("status")
    if name not in sheet.columns or not options.keys() & {"codes", "failed"} or data.source.recipe.layout == "visits":
        return True
    codes = options.get("codes") or {options["failed"]: "exact", "other": "right"}
    for row, lower, upper in zip(lines, data.lower, data.upper, strict=True):
        kind = codes.get(str(sheet.columns[name][row]), codes.get("other"))
        if (kind == "right") != (upper == INF) or (kind == "left" and lower != -INF):
            return False
    return True
