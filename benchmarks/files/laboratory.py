"""Simulated concentrations and MICs, in each layout that laboratories use."""

from benchmarks.files.sheet import INF, Sheet, header, word

RESULTS = "Result|Conc|Value|Lead|Result_Value|Messwert|Halt|Quartz|Nitrate (mg/L)|Pitoisuus"
FLAGS = "Qualifier|Flag|Lab_Q|Result_Data_Qualifier|Remark|Detected|Censored|Kennzeichen|Code|Anm"
CODES = [
    ("", "U"), ("", "<"), ("=", "<"), ("", "ND"), ("Detect", "Non-detect"), ("", "BDL"), ("", "<LOQ"), (1, 0), (0, 1),
    ("", "K"), ("", "n.n."), ("", "*"), ("Quantified", "Below reporting limit"), ("påvist", "ikke påvist"),
]  # fmt: skip


def _sample(rng, size=None):
    """Values, or the limit in place of each non-detect; whether each was detected; and each row's limit."""
    size, scale = size or rng.choice([10, 14, 24, 60]), rng.choice([0.02, 1, 40])
    choices = [round(scale * share, 4) for share in rng.choice([[0.5], [0.5, 1], [0.25, 0.5, 1]])]
    limits = [rng.choice(choices) for _ in range(size)]
    values = [float(f"{scale * rng.lognormvariate(0.1, 1.2):.3g}") for _ in range(size)]
    values[:4] = 0, round(3.7 * scale, 4), 0, round(2.9 * scale, 4)
    detected = [value > limit for value, limit in zip(values, limits, strict=True)]
    return list(map(max, values, limits)), detected, limits


def _rows(values, detected):
    return [(value if found else -INF, value, 1) for value, found in zip(values, detected, strict=True)]


def _signed(values, detected, unit=""):
    return [f"{'' if found else '<'}{value}{unit}" for value, found in zip(values, detected, strict=True)]


def qualifier(rng):
    values, detected, limits = _sample(rng)
    codes, name = (word(rng), word(rng)) if rng.random() < 0.2 else rng.choice(CODES), header(rng, FLAGS)
    if rng.random() < 0.15:
        name, codes = rng.choice([("Detected", ("Y", "N")), ("Censored", ("FALSE", "TRUE")), (word(rng), ("Y", "N"))])
    columns = {header(rng, RESULTS, 0.2): values, name: [codes[not found] for found in detected]}
    columns |= {header(rng, "RL|MDL|Reporting limit|LOQ", 0): limits} if rng.random() < 0.4 else {}
    columns |= {header(rng, "Units|Unit|UOM"): ["ug/L"] * len(values)} if rng.random() < 0.4 else {}
    return Sheet(columns, _rows(values, detected))


def paired_flags(rng):
    """Several analytes across the page, each with its own flag: ProUCL's, NADA's, or a laboratory's."""
    size, names = rng.choice([10, 20]), rng.sample(["As", "Zn", "Cd", "Copper", "TCE", word(rng), word(rng)], 3)
    form, codes = rng.choice([("D_{}", (1, 0)), ("{}Cen", ("FALSE", "TRUE")), ("{}Cen", (0, 1)), ("{} flag", ("", "U")),
                              ("{}_Q", ("", "<")), ("{}.cen", ("FALSE", "TRUE"))])  # fmt: skip
    columns, samples = {}, {name: _sample(rng, size) for name in names}
    for name, (values, detected, _) in samples.items():
        columns |= {name: values, form.format(name): [codes[not found] for found in detected]}
    name = rng.choice(names)
    options = {"value": name} if rng.random() < 0.7 else {}
    return Sheet(columns, _rows(*samples[name][:2]), options, ordered=True)


def portal(rng):
    values, detected, limits = _sample(rng)
    condition = rng.choice(["Not Detected", "Present Below Quantification Limit", "Below Reporting Limit", word(rng)])
    name = header(rng, "ResultDetectionConditionText|Result_ResultDetectionCondition")
    columns = {
        "CharacteristicName": ["Arsenic"] * len(values),
        name: ["" if found else condition for found in detected],
        "ResultMeasureValue": [value if found else "" for value, found in zip(values, detected, strict=True)],
        "ResultMeasure/MeasureUnitCode": ["ug/L" if found else "" for found in detected],
        "DetectionQuantitationLimitMeasure/MeasureValue": limits,
        "ActivityDepthHeightMeasure/MeasureUnitCode": [rng.choice(["ft", "m"]) for _ in values],
    }
    return Sheet(columns, _rows(values, detected), ordered=True)


def marks_in_cells(rng):
    values, detected, _ = _sample(rng)
    columns = {
        header(rng, RESULTS.replace(" (mg/L)", "")): _signed(
            values, detected, rng.choice(["", " mg/m3", " ppm", "µg/L"])
        )
    }
    columns |= {header(rng, "Minutes|Volume|Depth|Days"): [rng.randint(400, 480) for _ in values]}
    return Sheet(columns, _rows(values, detected))


def mixed(rng):
    """Two analytes or two units in one column, of which the owner wants the first."""
    (values, detected, _), other = _sample(rng, 10), _sample(rng, 10)
    name, kinds = rng.choice(
        [
            (
                header(rng, "Analyte|Parameter|chemical_name|Determinand|Ämne"),
                rng.choice([("Arsenic", "Zinc"), (word(rng), word(rng))]),
            ),
            (
                header(rng, "Units|Unit|Enhet"),
                rng.choice([("mg/m3", "ug/m3"), ("mg/L as N", "mg/L as NO3"), ("ng/g", "mg/kg")]),
            ),
        ]
    )
    columns = {
        "Sample": [f"S{row % 10}" for row in range(20)],
        name: [kinds[row // 10] for row in range(20)],
        "Result": _signed(values, detected) + _signed(*other[:2]),
    }
    return Sheet(columns, _rows(values, detected), extras="labels")


def side_by_side(rng):
    names = rng.choice([["Well 1", "Well 2", "Well 3"], ["MW-1", "MW-2"], [word(rng) for _ in range(3)]])
    columns, rows = {}, []
    for name in names:
        values, detected, _ = _sample(rng, rng.randint(6, 9))
        columns[name] = [*_signed(values, detected), "", "", ""][:9]
        rows += _rows(values, detected)
    columns = {"Round": list(range(1, 10)), **columns}
    last = max(sum(map(bool, cells)) for cells in list(columns.values())[1:])
    options = {"stack": names} if rng.random() < 0.5 else {}
    return Sheet({name: cells[:last] for name, cells in columns.items()}, rows, options, extras="labels", ordered=True)


def dilutions(rng):
    strip = [0.047, 0.064, 0.094, 0.125, 0.19, 0.25, 0.38, 0.5, 0.75, 1, 1.5, 2, 3, 4, 6, 8]
    on_strip, start, size = rng.random() < 0.3, rng.randrange(6), rng.randint(5, 8)
    ends = (strip if on_strip else [2.0**power for power in range(-6, 10)])[start : start + size + 1]
    labels = [{1 / 32: "0.03", 1 / 16: "0.06"}.get(end, f"{end:g}") for end in ends[1:]]
    counts = [rng.randint(1, 90) for _ in labels]
    rows, name = list(zip(ends, ends[1:], counts, strict=False)), header(rng, "Isolates|n|Strains|Souches")
    if rng.random() < 0.5:
        labels[0], rows[0] = f"<={labels[0]}", (-INF, *rows[0][1:])
    if rng.random() < 0.5:
        columns = {"Species": [word(rng)], **{label: [n] for label, n in zip(labels, counts, strict=True)}}
        return Sheet(
            columns | {header(rng, "Total|N"): [sum(counts)]}, rows, {"dilution": True}, extras="none", ordered=True
        )
    return Sheet({header(rng, "MIC|MIC (mg/L)|CMI"): labels, name: counts}, rows, {"dilution": True}, "labels")


KINDS = [qualifier, qualifier, qualifier, paired_flags, portal, marks_in_cells, mixed, side_by_side, dilutions]
