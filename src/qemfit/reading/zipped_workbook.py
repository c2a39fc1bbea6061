"""Make an .xlsx or .ods file safe for the workbook reader.

That reader gives an error cell, or a formula that was never calculated, as a blank, which would pass for an open end or
for no row at all. It also holds each sheet as a full rectangle, however few cells are in use.
"""

import io
import re
import zipfile
from xml.etree import ElementTree

from qemfit.errors import DataError
from qemfit.reading import limits
from qemfit.reading.table import quoted

_NEVER_CALCULATED = b"#NEVER_CALCULATED!"
_ATTRIBUTES = rb'(?:[^>"/]|"[^"]*")*+'

_XLSX_ERROR = re.compile(rb'(<(?:\w+:)?c\s[^>]*?\bt=")e"')
_XLSX_NO_VALUE = re.compile(
    rb"<(?P<prefix>(?:\w+:)?)c(?P<attributes>\s[^>]*+)?>\s*<(?P=prefix)f\b[^>]*?(?:/>|>[^<]*+</(?P=prefix)f>)\s*"
    rb"(?P<empty><(?P=prefix)v ?/>|<(?P=prefix)v></(?P=prefix)v>)?\s*</(?P=prefix)c>"
)
_XLSX_CELL_IN_USE = re.compile(rb'[<:]c (?:[^>]*? )?r="([A-Z]{1,3})(\d+)"[^>/]*>\s*<(?!/)')

_ODS_FORMULA = re.compile(
    rb"<table:table-cell(?=[^<]*?table:formula=)(%s)(?:/>|>((?:[^<]|<(?!/?table:table-cell))*+)</table:table-cell>)"
    % _ATTRIBUTES
)
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(?=[\s/>])(%s)" % _ATTRIBUTES)
_ODS_NOTE = re.compile(rb"<office:annotation\b.*?</office:annotation>", re.DOTALL)
# The format has no type for errors, and their words vary with the language. A run of # is a number too wide to show.
_ODS_ERROR = re.compile(rb"#[^#\d\s]|[^\d\s:]+:\s?\d{3}$")
_ODS_REPEATS = re.compile(rb'table:number-(?:rows|columns)-repeated="(\d{1,18})"')


def prepared(data: bytes) -> tuple[bytes, bool]:
    """The file with its unreadable cells as text, and whether its format let them be found. Refuses one too large."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.WORKBOOK_BYTES:
            raise DataError(
                f"The workbook unpacks to more than the limit of {limits.WORKBOOK_BYTES / 2**30:g} GiB. "
                "Save the sheet as CSV."
            )
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            mended = {part: _xlsx_sheet(name, archive.read(part)) for name, part in _xlsx_parts(archive).items()}
        elif "content.xml" in names:
            mended = {"content.xml": _ods_content(archive.read("content.xml"))}
        else:
            return data, False
        if not any(mended.values()):
            return data, True
        with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
            for name in dict.fromkeys(names):
                copy.writestr(name, mended.get(name) or archive.read(name))
        return file.getvalue(), True


def _check_span(sheet: str, rows: int, columns: int) -> None:
    if rows * columns > limits.SHEET_CELLS:
        raise DataError(
            f"Sheet {quoted(sheet)} spans more than the limit of {limits.SHEET_CELLS:,} cells. "
            "Delete stray cells far from the table, or save it as CSV."
        )


def _xlsx_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """The part that holds each sheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
    return {
        sheet.get("name", ""): targets[link]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in sheet.attrib.items()
        if key.endswith("}id")
    }


def _xlsx_sheet(name: str, original: bytes) -> bytes | None:
    """The mended XML, or None if it needs no change."""
    xml = original
    if b't="e"' in xml:
        xml = _XLSX_ERROR.sub(rb'\1str"', xml)
    if b"<f" in xml or b":f" in xml:
        xml = _XLSX_NO_VALUE.sub(_xlsx_never_calculated, xml)
    # A sheet has at most 2**20 rows, so one that ends by column Z is within the limit.
    if re.search(rb' r="[A-Z]{2}', xml):
        rows, letters = 0, set()
        for cell in _XLSX_CELL_IN_USE.finditer(xml):
            rows = max(rows, int(cell[2]))
            letters.add(cell[1])
        _check_span(name, rows, max(map(_column_number, letters), default=0))
    return None if xml == original else xml


def _xlsx_never_calculated(cell: re.Match[bytes]) -> bytes:
    prefix, attributes = cell["prefix"], cell["attributes"] or b""
    if b't="str"' in attributes and cell["empty"]:
        return cell[0]  # The formula's result is the empty text.
    place = b"".join(re.findall(rb'\sr="\w+"', attributes))
    return b'<%sc%s t="str"><%sv>%s</%sv></%sc>' % (prefix, place, prefix, _NEVER_CALCULATED, prefix, prefix)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _ods_content(original: bytes) -> bytes | None:
    """The mended XML of all sheets, or None if it needs no change."""
    xml = _ODS_FORMULA.sub(_ods_formula, original) if b"table:formula=" in original else original
    sheet, row, column, height, width = "", 0, 0, 0, 0
    for kind, attributes in (tag.groups() for tag in _ODS_TAG.finditer(xml)):
        repeats = _ODS_REPEATS.search(attributes)
        times = int(repeats[1]) if repeats else 1
        if kind == b"table":
            name = re.search(rb'table:name="([^"]*)"', attributes)
            sheet, row, height, width = name[1].decode(errors="replace") if name else "", 0, 0, 0
        elif kind == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"office:value" in attributes and (row > height or column > width):
                height, width = row, max(width, column)
                _check_span(sheet, height, width)
    return None if xml == original else xml


def _ods_formula(cell: re.Match[bytes]) -> bytes:
    attributes = cell[1]
    shown = re.sub(rb"<[^>]*>", b"", _ODS_NOTE.sub(b"", cell[2] or b"")).strip()
    if b'value-type="error"' in attributes or _ODS_ERROR.match(shown):
        text = shown or b"#ERROR"
    elif b"office:value-type=" not in attributes and b"<text:p" not in (cell[2] or b""):
        text = _NEVER_CALCULATED
    else:
        return cell[0]
    repeats = b"".join(b" " + found[0] for found in _ODS_REPEATS.finditer(attributes))
    return b'<table:table-cell%s office:value-type="string"><text:p>%s</text:p></table:table-cell>' % (repeats, text)
