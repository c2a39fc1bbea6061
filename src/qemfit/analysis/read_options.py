"""The options of `qemfit.read` and of `qemfit.read_delays`."""

from qemfit.analysis.option import NUMBER, SWITCH, TEXT, TEXTS, WHOLE, Control, Option
from qemfit.problem import Problem

_COLUMNS, _VALUES, _FORMAT = "Reading: columns", "Reading: values and dates", "Reading: file format"
RECIPE = Option("recipe", TEXT, "FILE", _COLUMNS, "Read as this saved recipe, fit or analysis says, with no guessing.")
_OF_INTERVALS = (
    Option(
        "lower",
        TEXT,
        "COLUMN",
        _COLUMNS,
        "Lower bounds. Give any column by name or position; 'none' stops a guess.",
        "Lower end",
    ),
    Option("upper", TEXT, "COLUMN", _COLUMNS, "Upper bounds.", "Upper end"),
    Option("count", TEXT, "COLUMN", _COLUMNS, "The number of units in each row."),
    Option("value", TEXT, "COLUMN", _COLUMNS, "Values such as 6+, <0.5, 10-20 or ND."),
    Option("time", TEXT, "COLUMN", _COLUMNS, "Each unit's age, or a readout's time."),
    Option("status", TEXT, "COLUMN", _COLUMNS, "Whether each unit had failed."),
    Option("qualifier", TEXT, "COLUMN", _COLUMNS, "A lab's qualifier (<, U, J) or detect flag."),
    Option(
        "at_risk",
        TEXT,
        "COLUMN|N",
        _COLUMNS,
        "Units on test at each readout, or the number that began.",
        "Units on test",
    ),
    Option("failures", TEXT, "COLUMN", _COLUMNS, "Units found failed at each time."),
    Option("suspensions", TEXT, "COLUMN", _COLUMNS, "Units that had not failed, at each time."),
    Option("id", TEXT, "COLUMN", _COLUMNS, "Each unit's name, where a unit has several rows.", "Name of each unit"),
    Option("reading", TEXT, "COLUMN", _COLUMNS, Problem("Readings that drift to {fails_at}."), "Reading that drifts"),
    Option(
        "stack",
        TEXT,
        "A,B,C",
        _COLUMNS,
        "Columns side by side that are one sample; their headers become 'group'.",
        "Columns side by side",
    ),
    Option("layout", TEXT, "NAME", _COLUMNS, "Settle the layout: repairs, visits, warranty, cumulative..."),
    Option("only", TEXTS, "COLUMN=VALUE", _COLUMNS, "Read only these rows.", "Keep rows"),
    Option("exclude", TEXTS, "COLUMN=VALUE", _COLUMNS, "Leave out these rows.", "Leave out rows", "--except"),
    Option("keep", TEXTS, "COLUMN", _COLUMNS, "A label or covariate, never guessed to be data.", "Labels"),
    Option("failed", TEXT, "CODES", _VALUES, "The status of a failure, such as 1 or A,B.", "Code for a failure"),
    Option(
        "codes",
        TEXT,
        "CODE=KIND,...",
        _VALUES,
        "What each code means: exact, right, left or interval.",
        "Meaning of codes",
    ),
    Option("runout", NUMBER, "X", _VALUES, "Values at or above X were still running."),
    Option("fails_at", NUMBER, "X", _VALUES, "A unit failed when its readings first rose, or fell, to X."),
    Option("detected", TEXT, "CODES", _VALUES, "The qualifier of a measured value.", "Code for a detect"),
    Option("limit", TEXT, "COLUMN|X", _VALUES, "The detection limit for ND and the like.", "Detection limit"),
    Option(
        "inspected",
        SWITCH,
        "",
        _VALUES,
        "Each unit was inspected once; failures came before that time.",
        "Found by inspection",
        has_negation=True,
    ),
    Option("dilution", SWITCH, "", _VALUES, "Values are on a doubling series: 2 means (1, 2].", "Dilution series"),
    Option("resolution", NUMBER, "X", _VALUES, "Values were rounded to the nearest X.", "Rounded to"),
    Option("truncated_below", TEXT, "COLUMN|X", _VALUES, "Rows could be seen only above this."),
    Option("truncated_above", TEXT, "COLUMN|X", _VALUES, "Rows could be seen only up to this."),
    Option("origin", TEXT, "COLUMN|DATE", _VALUES, "Turn dates into ages from this date.", "Start date"),
    Option("as_of", TEXT, "COLUMN|DATE", _VALUES, "Units with no date were still running then.", "As-of date"),
    Option("unit", TEXT, "UNIT", _VALUES, "For ages from dates: hours, days (the default), weeks, months, years..."),
    Option("date_order", TEXT, "ORDER", _VALUES, "dmy, mdy or ymd, where the file does not settle it."),
    Option("skip_missing", SWITCH, "", _VALUES, "Leave out rows with no value or no origin."),
    Option("sheet", TEXT, "NAME", _FORMAT, "A workbook's sheet, by name or position."),
    Option("header", WHOLE, "LINE", _FORMAT, "The header's line number, or 0 for none.", "Header line"),
    Option("separator", TEXT, "CHAR", _FORMAT, "One character, tab, space or none."),
    Option("decimal", TEXT, "MARK", _FORMAT, "The decimal mark: . or ,", "Decimal mark"),
    Option("encoding", TEXT, "NAME", _FORMAT, "The text's encoding, such as cp1251."),
)
_SHARED = ("count", "only", "exclude", "keep", "date_order", "skip_missing")
_GROWTH = Control("numbers", hint="Of exposures, such as 0.1 a day.", example="0")
_UNTIL = Control("text", hint="A date, if later onsets could not be seen.")
_OF_DELAYS = (
    Option(
        "growth_rate", NUMBER, "R", "Model", "Exposures grew as exp(R t), with t in the delays' unit.", control=_GROWTH
    ),
    Option("observed_until", TEXT, "DATE|X|COLUMN", "Model", "Only onsets up to then could be seen.", control=_UNTIL),
    Option("exposure_lower", TEXT, "COLUMN", _COLUMNS, "The earliest start."),
    Option("exposure_upper", TEXT, "COLUMN", _COLUMNS, "The latest start."),
    Option("onset_lower", TEXT, "COLUMN", _COLUMNS, "The earliest end."),
    Option("onset_upper", TEXT, "COLUMN", _COLUMNS, "The latest end; empty if open."),
    Option("unit", TEXT, "UNIT", _VALUES, "hours, days (the default), weeks, months..."),
    *(each for each in _OF_INTERVALS if each.name in _SHARED or each.panel == _FORMAT),
)
READ_OPTIONS = {"read": _OF_INTERVALS, "read_delays": _OF_DELAYS, "": ()}
"""By the name of the function that takes them."""
ANY_READ_OPTION = {each.name: each for each in (*_OF_DELAYS, *_OF_INTERVALS)}
