"""Simulated life data, in each layout that reliability and clinical files use."""

from benchmarks.files.sheet import INF, Sheet, header, word

TIMES = "Hours|Time|Cycles|Days|Life|Time (h)|Mileage|Hours at removal|Betriebsstunden|Drifttid|os_months|Nf"
STATUSES = "Status|State|Event|Outcome|Removal reason|Result code|Disposition|Befund|Tila|Durum|Remark|Type"
WORDS = [
    ("F", "S"), ("Failed", "Suspended"), ("Failure", "Scheduled"), ("Dead", "Alive"), ("Broke", "Stopped"),
    ("Bruch", "Durchläufer"), ("Panne", "En service"), ("Trasig", "Hel"), ("Arızalı", "Sağlam"), ("Rikki", "Ehjä"),
    ("Leak", "No leak"), ("Claim", "In field"), ("Relapse", "Censored"), ("F", "R"), ("Worn out", "Upgrade"),
    (1, 0), (0, 1), (2, 1), ("Y", "N"), ("no", "yes"), ("TRUE", "FALSE"), ("", "x"), ("", "*"), ("", "RO"), ("x", ""),
    ("", "did not break"),
]  # fmt: skip
COUNTS = "Count|Qty|N|Frequency|Pieces|Pumps|Antal|Kpl|Households|Number of bearings"


def _ages(rng, size=None):
    scale, shape = rng.choice([60, 900, 25_000, 2e6]), rng.uniform(0.9, 4)
    digits = 1 if scale < 100 else None
    return [round(rng.weibullvariate(scale, shape) + 2, digits) for _ in range(size or rng.choice([8, 12, 20, 40, 90]))]


def _censored(rng):
    """Ages and whether each failed: all stopped at one time, or each at its own."""
    ages = _ages(rng)
    if rng.random() < 0.5:
        stop = sorted(ages)[int(len(ages) * rng.uniform(0.4, 0.75))]
        return [min(age, stop) for age in ages], [age < stop for age in ages]
    failed = [rng.random() < 0.6 for _ in ages]
    failed[:4] = True, False, True, False
    return ages, failed


def _rows(ages, failed, counts=None):
    return [
        (age, age if dead else INF, n) for age, dead, n in zip(ages, failed, counts or [1] * len(ages), strict=True)
    ]


def complete(rng):
    ages = _ages(rng)
    ages = sorted(ages) if rng.random() < 0.3 else ages
    return Sheet({header(rng, f"{TIMES}|Strength|Result|Value"): ages}, _rows(ages, [True] * len(ages)))


def status(rng):
    ages, failed = _censored(rng)
    codes, name = (word(rng), word(rng)) if rng.random() < 0.2 else rng.choice(WORDS), header(rng, STATUSES)
    codes = codes[::-1] if (name, codes[0]) == ("Event", "no") else codes
    return Sheet({header(rng, TIMES, 0.2): ages, name: [codes[not dead] for dead in failed]}, _rows(ages, failed))


def modes(rng):
    ages, failed = _censored(rng)
    name, causes = header(rng, "Failure mode|Cause|Mode|Finding|Comment"), ["Seal", "Shaft", word(rng)]
    none = rng.choice(["End of test", "", "None", "Still running", "No failure", "-", "Test stopped", word(rng)])
    cells = [rng.choice(causes) if dead else none for dead in failed]
    return Sheet({header(rng, TIMES, 0.2): ages, name: cells}, _rows(ages, failed))


def status_with_counts(rng):
    ages = sorted(set(_ages(rng, rng.randint(5, 12))))
    failed = [rng.random() < 0.7 for _ in ages[2:]]
    failed = [True, *failed, False]
    counts, name = [rng.choice([1, 1, 1, 1, 2]) if dead else rng.randint(4, 60) for dead in failed], header(rng, COUNTS)
    columns = {header(rng, TIMES, 0): ages, "Status": ["FS"[not dead] for dead in failed], name: counts}
    return Sheet(columns, _rows(ages, failed, counts), extras="labels")


def words_in_cells(rng):
    ages, failed = _censored(rng)
    unit = rng.choice(["", "", " h", " cycles", " km"])
    running = rng.choice(["{}+", ">{}", "{} (suspended)", "{} runout", "over {}", "{} (censored)"])
    cells = [("{}" if dead else running).format(f"{age}{unit}") for age, dead in zip(ages, failed, strict=True)]
    return Sheet({header(rng, "Life|Time|Duration"): cells}, _rows(ages, failed))


def cdisc(rng):
    ages, failed = _censored(rng)
    columns = {
        "USUBJID": [f"01-{row:03}" for row in range(len(ages))],
        "PARAMCD": ["OS"] * len(ages),
        "AGE": [rng.randint(30, 80) for _ in ages],
        "AVAL": ages,
        "CNSR": [0 if dead else rng.choice([1, 1, 2]) for dead in failed],
        "EVNTDESC": ["Death" if dead else "Alive at cut-off" for dead in failed],
    }
    return Sheet(columns, _rows(ages, failed))


def package_codes(rng):
    """Exact, right, left and interval rows, as R, SurPyval and WeibullR write them."""
    kinds = [
        "exact",
        "right",
        "left",
        "interval",
        *rng.choices(["exact", "right", "left", "interval"], k=rng.randint(4, 20)),
    ]
    ages, package = _ages(rng, len(kinds)), rng.choice(["R", "R, blank", "SurPyval", "SurPyval, one time", "WeibullR"])
    kinds = [kind.replace("interval", "exact") for kind in kinds] if "one time" in package else kinds
    ends = [age * 2 if kind == "interval" else age for age, kind in zip(ages, kinds, strict=True)]
    counts = [rng.randint(1, 9) for _ in kinds]
    rows = [
        (-INF if k == "left" else a, INF if k == "right" else b, n)
        for k, a, b, n in zip(kinds, ages, ends, counts, strict=True)
    ]
    if package == "WeibullR":
        columns = {"left": [max(row[0], 0) for row in rows], "right": [-1 if row[1] == INF else row[1] for row in rows]}
        return Sheet(columns | {"qty": counts}, rows)
    if package.startswith("R"):
        second = [end if kind == "interval" or package == "R" else "NA" for end, kind in zip(ends, kinds, strict=True)]
        names, name = (
            rng.choice([("time", "time2"), ("lower", "upper"), ("time1", "time2")]),
            header(rng, "event|status"),
        )
        codes = [["right", "exact", "left", "interval"].index(kind) for kind in kinds]
        return Sheet({names[0]: ages, names[1]: second, name: codes, "count": counts}, rows)
    times = {"x": ages} if "one time" in package else {"xl": ages, "xr": ends}
    codes = [["left", "exact", "right", "interval"].index(kind) - 1 for kind in kinds]
    return Sheet(times | {"c": codes, "n": counts}, rows)


def two_lists(rng):
    failures, suspensions = _ages(rng, rng.randint(5, 12)), _ages(rng, rng.randint(2, 4))
    names = rng.choice([("Failures", "Suspensions"), ("Failure times", "Censored times"), ("Ausfälle", "Durchläufer"),
                        ("Failed (h)", "Still running (h)"), (word(rng), word(rng))])  # fmt: skip
    padded = suspensions + [""] * (len(failures) - len(suspensions))
    rows = _rows(failures + suspensions, [True] * len(failures) + [False] * len(suspensions))
    return Sheet(dict(zip(names, (failures, padded), strict=True)), rows, extras="none")


def _schedule(rng):
    step = rng.choice([1, 3, 24, 100, 250])
    return rng.choice([[step * (row + 1) for row in range(rng.randint(4, 8))], [24, 168, 500, 1000, 2000]])


def two_counts(rng):
    times, inspected = _schedule(rng), rng.random() < 0.5
    failures, others = [rng.randint(0, 6) for _ in times], [rng.randint(0, 30) for _ in times]
    failures[1], others[-1] = 2, 31
    usual = [("Yes", "No"), ("Cracked", "Not cracked"), ("Positive", "Negative"), ("Dead", "Alive")]
    usual = usual if inspected else [("Failures", "Suspensions"), ("Failed", "Removed"), ("Deaths", "Censored")]
    names = rng.choice([*usual, (word(rng), word(rng))])
    rows = [(-INF if inspected else time, time, count) for time, count in zip(times, failures, strict=True)]
    rows += _rows(times, [False] * len(times), others)
    return Sheet({header(rng, TIMES, 0.2): times, names[0]: failures, names[1]: others}, rows, extras="labels")


def readout(rng):
    times, start = _schedule(rng), rng.choice([45, 60, 77, 231, 2000])
    new = [rng.randint(0, 5) for _ in times]
    new[0], new[2] = 2, 3
    total = [sum(new[: row + 1]) for row in range(len(new))]
    on_test = [start - done for done in [0, *total[:-1]]]
    rows = [*zip([0, *times], times, new, strict=False), (times[-1], INF, start - total[-1])]
    size, failed = (
        header(rng, "Units|On test|Qty|Sample size|SS|Devices"),
        header(rng, "Failures|Rejects|Defects|Claims|Fel"),
    )
    columns = rng.choice([
        {size: on_test, failed: new},
        {size: [start] * len(times), failed: new},
        {size: [start] * len(times), header(rng, "Cumulative failures|Cum. fails|Total failed|Failed to date"): total},
        {header(rng, "Result|Fail/SS|Rej/Qty"): [f"{a}/{b}" for a, b in zip(new, on_test, strict=True)]},
        {failed: new, header(rng, "Survivors|Remaining|Good"): [start - done for done in total]},
    ])  # fmt: skip
    return Sheet({header(rng, TIMES, 0.2): times, **columns}, rows, extras="labels")


def bins(rng):
    step, size = rng.choice([5, 100, 20_000]), rng.randint(4, 8)
    edges, counts = [step * (row + 1) for row in range(size - 1)], [rng.randint(2, 160) for _ in range(size)]
    rows, name = list(zip([-INF, *edges], [*edges, INF], counts, strict=True)), header(rng, COUNTS)
    if rng.random() < 0.3:
        names = rng.choice([("From", "To"), ("lower", "upper"), ("Desde", "Hasta"), (word(rng), word(rng))])
        return Sheet({names[0]: [0, *edges], names[1]: [*edges, ""], name: counts}, rows, extras="labels")
    number = rng.choice(["{}", "${:,}", "£{}", "{} €", "{} years", "{} km"]).format
    first, middle, last = rng.choice(
        [
            ("<{}", "{}-{}", "{}+"),
            ("Less than {}", "{} to {}", "{} or more"),
            ("unter {}", "{} bis unter {}", "{} und mehr"),
            ("Under {}", "{} – {}", "Over {}"),
        ]
    )
    cells = [middle.format(number(a), number(b)) for a, b, _ in rows[1:-1]]
    cells = [first.format(number(edges[0])), *cells, last.format(number(edges[-1]))]
    if rng.random() < 0.2:
        return Sheet(
            {"Survey": ["All"], **{cell: [n] for cell, n in zip(cells, counts, strict=True)}},
            rows,
            extras="none",
            ordered=True,
        )
    return Sheet({header(rng, "Income|Age|Class|Range|Distance"): cells, name: counts}, rows, extras="labels")


def nevada(rng):
    size, start = rng.randint(3, 9), rng.randrange(12)
    names = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
    style = rng.choice(
        ["{name}", "{name}-{short}", "{year}-{month:02}", "{year}-{month:02}-01", "{name} {year}", "invented"]
    )
    months = [divmod(start + at, 12) for at in range(size + 1)]
    labels = [style.format(name=names[m], month=m + 1, year=2023 + y, short=23 + y) for y, m in months]
    labels = [word(rng) for _ in labels] if style == "invented" else labels
    shipped = [rng.randint(500, 3000) for _ in range(size)]
    returns = [[rng.randint(0, 14) for _ in range(size - row)] for row in range(size)]
    rows = [(age, age + 1, count) for counts in returns for age, count in enumerate(counts)]
    rows += [(len(counts), INF, sent - sum(counts)) for sent, counts in zip(shipped, returns, strict=True)]
    columns = {
        header(rng, "Ship month|Month|Cohort|Period"): labels[:-1],
        header(rng, "Shipped|Sales|Qty|Units sold"): shipped,
    }
    if rng.random() < 0.25:
        heads, lines = [f"Month {age + 1}" for age in range(size)], [counts + [""] * size for counts in returns]
    else:
        empty = rng.choice(["", "", "-", 0 if style != "invented" else ""])
        heads, lines = labels[1:], [[empty] * row + counts for row, counts in enumerate(returns)]
    columns |= {head: [line[at] for line in lines] for at, head in enumerate(heads)}
    columns |= {"Total": list(map(sum, returns))} if rng.random() < 0.2 else {}
    return Sheet(columns, rows, extras="none", ordered=True)


def steps(rng):
    table, length = [], rng.choice([100, 400])
    for unit in range(rng.randint(5, 12)):
        life = rng.randint(length // 2, 4 * length) if unit else 3 * length - 7
        for step in range(min(3, -(-life // length))):
            end = min(life, (step + 1) * length)
            table.append((f"U{unit}", step * length, end, 10 + 4 * step, end == life))
    units, starts, ends, volts, failed = map(list, zip(*table, strict=True))
    names, unit = rng.choice([("Start", "End"), ("tstart", "tstop"), (word(rng), word(rng))]), header(rng, "Unit|ID")
    codes = rng.choice([("F", "S"), (1, 0), ("Failed", "OK")])
    columns = {
        unit: units,
        names[0]: starts,
        names[1]: ends,
        "Volts": volts,
        "Status": [codes[not dead] for dead in failed],
    }
    rows = [(*row, start) for row, start in zip(_rows(ends, failed), starts, strict=True)]
    return Sheet(columns, rows, {"keep": rng.choice([[unit, "Volts"], ["Volts"]])}, extras="none")


KINDS = [status, status, status, modes, status_with_counts, words_in_cells, cdisc, package_codes, two_lists, two_counts,
         readout, readout, bins, nevada, steps]  # fmt: skip
