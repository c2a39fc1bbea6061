"""The FILE argument and the flags that say how to read it, for every command that takes data."""

import functools
import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Annotated, Any

import typer

import qemfit

_COLUMNS, _VALUES, _FORMAT = "Reading: columns", "Reading: values and dates", "Reading: file format"
_SPELLINGS = {"inspected": "--inspected/--no-inspected", "exclude": "--except"}

# Each option of `qemfit.read`, and --save-recipe: its type, placeholder, help panel and help.
READ_FLAGS: dict[str, tuple[Any, str | None, str, str]] = {
    "recipe": (str, "FILE", _COLUMNS, "Read as this saved recipe or saved fit says, with no guessing."),
    "save_recipe": (str, "PATH", _COLUMNS, "Save all that was decided in reading the file, for --recipe."),
    "lower": (str, "COLUMN", _COLUMNS, "Lower bounds. Give any column by name or position; 'none' stops a guess."),
    "upper": (str, "COLUMN", _COLUMNS, "Upper bounds."),
    "count": (str, "COLUMN", _COLUMNS, "The number of units in each row."),
    "value": (str, "COLUMN", _COLUMNS, "Values such as 6+, <0.5, 10-20 or ND."),
    "time": (str, "COLUMN", _COLUMNS, "Each unit's age, or a readout's time."),
    "status": (str, "COLUMN", _COLUMNS, "Whether each unit had failed."),
    "qualifier": (str, "COLUMN", _COLUMNS, "A lab's qualifier (<, U, J) or detect flag."),
    "at_risk": (str, "COLUMN|N", _COLUMNS, "Units on test at each readout, or the number that began."),
    "failures": (str, "COLUMN", _COLUMNS, "Units found failed at each time."),
    "suspensions": (str, "COLUMN", _COLUMNS, "Units that had not failed, at each time."),
    "id": (str, "COLUMN", _COLUMNS, "Each unit's name, where a unit has several rows."),
    "reading": (str, "COLUMN", _COLUMNS, "Readings that drift to --fails-at."),
    "stack": (str, "A,B,C", _COLUMNS, "Columns side by side that are one sample; their headers become 'group'."),
    "layout": (str, "NAME", _COLUMNS, "Settle the layout: repairs, visits, warranty, cumulative..."),
    "only": (list[str], "COLUMN=VALUE", _COLUMNS, "Read only these rows. May be repeated."),
    "exclude": (list[str], "COLUMN=VALUE", _COLUMNS, "Leave out these rows. May be repeated."),
    "keep": (list[str], "COLUMN", _COLUMNS, "A label or covariate, never guessed to be data. May be repeated."),
    "failed": (str, "CODES", _VALUES, "The status of a failure, such as 1 or A,B."),
    "codes": (str, "CODE=KIND,...", _VALUES, "What each code means: exact, right, left or interval."),
    "runout": (float, "X", _VALUES, "Values at or above X were still running."),
    "fails_at": (float, "X", _VALUES, "A unit failed when its readings first rose, or fell, to X."),
    "detected": (str, "CODES", _VALUES, "The qualifier of a measured value."),
    "limit": (str, "COLUMN|X", _VALUES, "The detection limit for ND and the like."),
    "inspected": (bool, None, _VALUES, "Each unit was inspected once; failures came before that time."),
    "dilution": (bool, None, _VALUES, "Values are on a doubling series: 2 means (1, 2]."),
    "resolution": (float, "X", _VALUES, "Values were rounded to the nearest X."),
    "truncated_below": (str, "COLUMN|X", _VALUES, "Rows could be seen only above this."),
    "truncated_above": (str, "COLUMN|X", _VALUES, "Rows could be seen only up to this."),
    "origin": (str, "COLUMN|DATE", _VALUES, "Turn dates into ages from this date."),
    "as_of": (str, "COLUMN|DATE", _VALUES, "Units with no date were still running then."),
    "unit": (str, "UNIT", _VALUES, "For ages from dates: hours, days (the default), weeks, months, years..."),
    "date_order": (str, "ORDER", _VALUES, "dmy, mdy or ymd, where the file does not settle it."),
    "skip_missing": (bool, None, _VALUES, "Leave out rows with no value or no origin."),
    "sheet": (str, "NAME", _FORMAT, "A workbook's sheet, by name or position."),
    "header": (int, "LINE", _FORMAT, "The header's line number, or 0 for none."),
    "separator": (str, "CHAR", _FORMAT, "One character, tab, space or none."),
    "decimal": (str, "MARK", _FORMAT, "The decimal mark: . or ,"),
    "encoding": (str, "NAME", _FORMAT, "The text's encoding, such as cp1251."),
}


@dataclass(frozen=True)
class DataFile:
    """A command's FILE, and the read flags that were given, by the names of `qemfit.read`'s options."""

    path: str
    options: dict[str, Any]

    reader: str = "read"
    """The name of the function of qemfit that reads it."""

    def load(self, keep: Iterable[str] = ()) -> Any:
        """Read the file. With `keep`, its `columns` are those and any named by --keep; without, all the others."""
        options = {**self.options, "keep": [*(self.options.get("keep") or ()), *keep] or None}
        if (recipe_path := options.pop("save_recipe", None)) is not None:
            from qemfit.cli.outputs import check_paths

            check_paths(self.path, {"--save-recipe": recipe_path})
        data = getattr(qemfit, self.reader)(self.path, **options)
        if recipe_path is not None:
            data.source.recipe.save(recipe_path)
        return data


def reads_file(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the FILE argument and the read flags. Its first parameter receives them as a `DataFile`."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    file_help = "CSV, text, Excel, Parquet, Stata, SPSS or SAS; - for standard input."
    file = Annotated[str, typer.Argument(metavar="FILE", help=file_help, show_default=False)]
    first, *own = inspect.signature(command, eval_str=True).parameters.values()
    parameters = [
        inspect.Parameter(first.name, keyword, annotation=file),
        *(each.replace(kind=keyword) for each in own),
    ]
    for name, (kind, placeholder, panel, text) in READ_FLAGS.items():
        spelling = _SPELLINGS.get(name, "--" + name.replace("_", "-"))
        option = typer.Option(spelling, metavar=placeholder or "", help=text, rich_help_panel=panel, show_default=False)
        parameters.append(inspect.Parameter(name, keyword, default=None, annotation=Annotated[kind | None, option]))

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        given = {name: option for name in READ_FLAGS if (option := arguments.pop(name)) is not None}
        command(DataFile(arguments.pop(first.name), given), **arguments)

    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_flags
