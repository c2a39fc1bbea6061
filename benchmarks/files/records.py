"""Simulated records, in the shapes that maintenance systems, warranty desks, clinics and test benches save."""

from datetime import date, timedelta

from benchmarks.files.lives import STATUSES, TIMES, WORDS, nevada
from benchmarks.files.sheet import INF, Sheet, header, word

UNITS = "Unit|Asset|Serial|Van|Engine|ID|Maschine|Laite|Equipo"


def _lives(rng, size=None):
    scale, shape = rng.choice([300, 4000, 30_000]), rng.uniform(1.2, 3.5)
    return [round(rng.weibullvariate(scale, shape)) + 5 for _ in range(size or rng.choice([12, 20, 40]))], scale


def _status(rng, failed, usual=WORDS[:19]):
    codes = (word(rng), word(rng)) if rng.random() < 0.2 else rng.choice(usual)
    name = header(rng, STATUSES.replace("|Event", ""))
    return {name: [codes[not dead] for dead in failed]}


def _failed(rng, size):
    return [True, False, True, False, *(rng.random() < 0.6 for _ in range(size - 4))]


def _rows(ages, failed, entries=None):
    entries = entries or [0] * len(ages)
    return [(age, age if dead else INF, 1, entry) for age, dead, entry in zip(ages, failed, entries, strict=True)]


def _serials(rng, size):
    return {header(rng, "Serial|S/N|Asset|Tag"): [f"DW{5200 + 13 * row}" for row in range(size)]}


def late_entry(rng):
    ages, _ = _lives(rng)
    entries, failed = [round(age * rng.random()) * (rng.random() < 0.8) for age in ages], _failed(rng, len(ages))
    entries = [min(entry, age - 1) for entry, age in zip(entries, ages, strict=True)]
    entries[:2] = 0, ages[1] - 1
    columns = {header(rng, "Entry|Age at entry|entry_age|First seen|Eintrittsalter|L"): entries}
    columns |= {header(rng, "Age|Exit age|Time|Age at removal"): ages} | _status(rng, failed)
    return Sheet(columns, _rows(ages, failed, entries))


def dated_entry(rng):
    """Records began on one day, when some units had long been in service."""
    began, size = date(2019, 1, 1), rng.choice([12, 30])
    fitted = [began + timedelta(rng.randint(-3000, 500)) for _ in range(size)]
    fitted[:2] = began - timedelta(900), began - timedelta(2000)
    seen = [max(day, began) for day in fitted]
    removed, failed = [day + timedelta(rng.randint(20, 1500)) for day in seen], _failed(rng, size)
    names = rng.choice([("In service", "First seen", "Removed"), ("Installed", "Records start", "End date"),
                        ("Date of birth", "Enrolled", "Exit"), (word(rng), word(rng), word(rng))])  # fmt: skip
    ages, entries = ([(b - a).days for a, b in zip(fitted, days, strict=True)] for days in (removed, seen))
    columns = dict(zip(names, (fitted, seen, removed), strict=True)) | _status(rng, failed)
    return Sheet(columns, _rows(ages, failed, entries), extras="labels")


def meter(rng):
    ages, scale = _lives(rng)
    starts, failed = [rng.randint(0, 4 * scale) for _ in ages], _failed(rng, len(ages))
    names = rng.choice([("Start hours", "End hours"), ("Odometer at fitting", "Odometer at removal"),
                        ("SMU on", "SMU off"), ("Zähler Einbau", "Zähler Ausbau"), (word(rng), word(rng))])  # fmt: skip
    ends = [start + age for start, age in zip(starts, ages, strict=True)]
    return Sheet(
        _serials(rng, len(ages)) | {names[0]: starts, names[1]: ends} | _status(rng, failed), _rows(ages, failed)
    )


def clock(rng):
    minutes = [60 * age + rng.randrange(60) for age in _lives(rng)[0]]
    failed, cells = _failed(rng, len(minutes)), [f"{each // 60}:{each % 60:02}" for each in minutes]
    columns = {header(rng, "P/N|Part"): ["4471-09"] * len(cells), header(rng, "TSN|Hours|Flugstunden"): cells}
    return Sheet(columns | _status(rng, failed), _rows([each / 60 for each in minutes], failed))


def work_orders(rng):
    ages, _ = _lives(rng)
    failed = _failed(rng, len(ages))
    planned, *kinds = rng.choice(
        [("PM", "CM", "EM"), ("Preventive", "Corrective", "Breakdown"), [word(rng) for _ in "abc"]]
    )
    columns = {header(rng, "WO|Order no|Ticket"): [480210 + 11 * row for row in range(len(ages))]}
    columns |= _serials(rng, len(ages)) | {header(rng, "Days since install|Run hours|Age"): ages}
    columns[header(rng, "Work type|Type|Auftragsart")] = [rng.choice(kinds) if dead else planned for dead in failed]
    columns[header(rng, "Problem code|Fault")] = [rng.choice(["VIB", "BRG", "WDG"]) if dead else "" for dead in failed]
    return Sheet(columns, _rows(ages, failed), extras="labels")


def claims(rng):
    ages, _ = _lives(rng)
    failed, columns = _failed(rng, len(ages)), _serials(rng, len(ages))
    columns[header(rng, "Days in service|Mileage|Months in use")] = ages
    columns[header(rng, "Claim no.|RMA|Ticket")] = [f"C-{9100 + row}" * dead for row, dead in enumerate(failed)]
    columns[header(rng, "Claim cost|Paid|Kosten")] = [f"{rng.uniform(50, 300):.2f}" * dead for dead in failed]
    return Sheet(columns, _rows(ages, failed), extras="labels")


def _logs(rng, ended):
    table, scale = [], rng.choice([300, 8000])
    for unit in range(rng.randint(3, 8)):
        age = 0
        for _ in range(rng.randint(2, 7)):
            table.append((f"V{unit + 1}", age := age + round(rng.expovariate(1 / scale)) + 1, True))
        table += [(f"V{unit + 1}", age + rng.randint(1, scale), False)] * ended
    before = [0 if row == 0 or table[row - 1][0] != each[0] else table[row - 1][1] for row, each in enumerate(table)]
    units, ages, failed = map(list, zip(*table, strict=True))
    codes = [("Fail", "End"), ("Repair", "End of record"), ("Failed", "Running"), (1, 0), ("Panne", "Fin")]
    columns = {header(rng, UNITS): units, header(rng, TIMES, 0.2): ages} | (
        _status(rng, failed, codes) if ended else {}
    )
    return columns, ages, failed, before


def repairs(rng):
    columns, ages, failed, before = _logs(rng, rng.random() < 0.8)
    return Sheet(columns, _rows(ages, failed, before), extras="labels")


def replacements(rng):
    columns, ages, failed, before = _logs(rng, True)
    return Sheet(columns, _rows([b - a for a, b in zip(before, ages, strict=True)], failed), extras="labels")


def _bracket(life, times):
    before, after = [0, *(time for time in times if time < life)][-1], [time for time in times if time >= life]
    return before, after[0] if after else INF, 1


def visits(rng):
    (lives, scale), table, rows = _lives(rng), [], []
    lives[:3], stops = [round(0.6 * scale)] * 2 + [9 * scale], rng.random() < 0.5
    for unit, life in enumerate(lives):
        times = [round(scale * 0.35 * (visit + rng.uniform(0.6, 1.4))) for visit in range(4)]
        rows.append(_bracket(life, times))
        table += [(unit + 1, time, time >= life) for time in times if not stops or time <= rows[-1][1]]
    units, times, failed = map(list, zip(*table, strict=True))
    codes = [("positive", "negative"), ("FAIL", "PASS"), (1, 0), ("Riss", "kein Riss"), ("Y", "N")]
    columns = {header(rng, "id|Patient|Unit"): units, header(rng, "day|Hours|Visit day", 0.2): times}
    return Sheet(columns | _status(rng, failed, codes), rows, extras="labels")


def read_points(rng):
    times, form = [168, 336, 500, 750, 1000], rng.choice(["{}h", "{} h", "{}", "{} cycles", "Day {}", "T{}"])
    lives = [300, 9000, *(rng.weibullvariate(1000, 2) for _ in range(rng.choice([8, 28])))]
    good, bad = rng.choice([("PASS", "FAIL"), ("P", "F"), ("OK", "NG"), (0, 1), (1, 0), (word(rng), word(rng))])
    after, columns = rng.choice(["", bad, "-"]), {header(rng, "DUT|Sample|Unit"): list(range(1, len(lives) + 1))}
    rows = [_bracket(life, times) for life in lives]
    for time in times:
        columns[form.format(time)] = [good if time < end else bad if time == end else after for _, end, _ in rows]
    return Sheet(columns, rows, extras="none", ordered=True)


def drift(rng):
    times, (start, limit) = range(0, 3500, 500), rng.choice([(0, 8), (100, 70)])
    lives = [1700, 9000, *(rng.weibullvariate(2500, 3) + 60 for _ in range(rng.randint(4, 12)))]
    readings = [[round(start + (limit - start) * time / life, 2) for time in times] for life in lives]
    ends = [
        next((t for t, x in zip(times, row, strict=True) if (x - limit) * (limit - start) >= 0), INF)
        for row in readings
    ]
    rows, name = [(min(end - 500, 3000), end, 1) for end in ends], header(rng, UNITS)
    if rng.random() < 0.3:
        columns = {f"{time} h": [row[at] for row in readings] for at, time in enumerate(times)}
        return Sheet({name: list(range(len(lives))), **columns}, rows, {"fails_at": limit}, "none", True)
    columns = {
        name: [unit + 1 for unit in range(len(lives)) for _ in times],
        header(rng, "Hours|Time|Cycles"): [*times] * len(lives),
    }
    columns[header(rng, "Current rise (%)|Output|Wear")] = [reading for row in readings for reading in row]
    return Sheet(columns, rows, {"fails_at": limit}, "labels")


def chart_on_its_side(rng):
    sheet = nevada(rng)
    lines = [[name, *cells] for name, cells in sheet.columns.items()]
    sheet.columns = {str(cells[0]): list(cells[1:]) for cells in zip(*lines, strict=True)}
    return sheet


KINDS = [late_entry, dated_entry, meter, clock, work_orders, claims, repairs, replacements, visits, read_points, drift,
         chart_on_its_side]  # fmt: skip
