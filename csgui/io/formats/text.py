"""A matrix as CSV or plain text, as spreadsheets, instruments and programs write it."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from csgui.arrays import Array
from csgui.errors import AmbiguousError, InputError
from csgui.io.formats.base import MAX_UNPACKED, check_unpacked
from csgui.io.formats.contents import Contents, Entry

ANY_DECIMAL = "any"  # for a mask, where the scale of the numbers does not matter
_LARGEST = 2**28  # bytes
_MEMORY_PER_BYTE = 16
_SAMPLED_LINES, _SAMPLED_CELLS = 50, 40  # enough to see a file's habits
_SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", ",": "commas", " ": "spaces"}
_PLAIN_FORMS = str.maketrans(
    dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("[]", " ")
    | dict(zip("０１２３４５６７８９．，－", "0123456789.,-", strict=True))
    | dict.fromkeys("\ufeff\u200b\x1a")
    | dict.fromkeys("\u2009\u202f", "\xa0")
)
_SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
_GAPS = {"", "na", "n/a", "null", "none", "-", "?", *_SPREADSHEET_ERRORS}
_WORDS = {"true": "1", "false": "0"} | dict.fromkeys(_GAPS, "nan")
_DIGITS = r"[\d.,'’\xa0 ]*\d[.,]?(?:[eEdD][-+]?\d+)?"
_NUMBER = re.compile(
    rf"\(?[-+]?(?:{_DIGITS}|nan|inf(?:inity)?|true|false)(?: ?[-+] ?{_DIGITS})?[ij]?\)?", re.I
)


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def width(self) -> int:
        """Up to its last cell that is not empty."""
        return max(n for n, cell in enumerate(self.cells, 1) if cell)


def decode(data: bytes) -> str:
    """By the byte-order mark, or the zeros of UTF-16; else as UTF-8, or else as Latin-1."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    for place, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[place:200:2].count(0) > len(data[:200]) / 3:
            return data.decode(encoding, "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # only titles differ between code pages
        return data.decode("latin-1")


def read(path: Path, head: bytes, decimal: str | None) -> Contents | None:
    """The matrix in a text file, or None if this is no text or has no numbers."""
    if re.search(r"[\0-\x08\x0e-\x19]", decode(head)):
        return None
    if path.stat().st_size > _LARGEST:
        raise InputError(f"the limit for text is {_LARGEST >> 20} MiB; save the matrix as .npy")
    check_unpacked(min(_MEMORY_PER_BYTE * path.stat().st_size, MAX_UNPACKED))
    lines = decode(path.read_bytes()).translate(_PLAIN_FORMS).splitlines()
    lines = ["" if _is_comment(line) else line for line in lines]
    separator = _separator(lines, decimal)
    rows, notes = _matrix_rows(
        [_Row(n, _split(line, separator)) for n, line in enumerate(lines, 1)]
    )
    if not rows:
        return None
    mark = _decimal_mark(rows, separator, decimal)
    values = np.array([_numbers(row, mark) for row in rows])
    said = f"the text is a matrix of {len(values)}×{values.shape[1]} numbers"
    said += f", between {_SEPARATORS[separator]}" * (values.shape[1] > 1)
    said += ", with a decimal comma" * (mark == ",")
    return Contents("text", {"array": Entry.of(values)}, path, notes=(said, *notes))


def _is_comment(line: str) -> bool:
    start = line.lstrip()[:8].lower()
    return start.startswith(("%", "//", "#")) and not start.startswith(_SPREADSHEET_ERRORS)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        cells = re.split(r"[ \t]+", line.strip().removesuffix(";"))
    elif '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.removesuffix(";" * (separator != ";")).split(separator)
    return [cell.strip().removeprefix("=").strip("\"' \xa0") for cell in cells]


def _is_numeric(cells: Sequence[str]) -> bool:
    """Whether a row is one of numbers, but for a label in front and for gaps."""
    some = [cell for cell in cells[:_SAMPLED_CELLS] if cell.lower() not in _GAPS]
    count = sum(bool(len(cell) < 100 and _NUMBER.fullmatch(cell)) for cell in some)
    return count > 0 and 2 * count >= len(some)


def _separator(lines: Sequence[str], decimal: str | None) -> str:
    """The first that cuts most of the lines in the middle of the file into several numbers."""
    filled = [line for line in lines if re.search(r"\d|true|false", line, re.I)]
    sample = filled[max((len(filled) - _SAMPLED_LINES) // 2, 0) :][:_SAMPLED_LINES]
    for separator in _SEPARATORS:
        if separator == "," and decimal == "comma" and not any('"' in line for line in sample):
            continue
        rows = [[cell for cell in _split(line, separator) if cell] for line in sample]
        numeric = [row for row in rows if _is_numeric(row)]
        is_mostly_cut = 2 * sum(len(row) > 1 for row in numeric) > len(rows)
        if is_mostly_cut and not _leaves_numbers_joined(separator, numeric):
            return separator
    return ";" if decimal == "comma" or any(";" in line for line in sample) else ","


def _leaves_numbers_joined(separator: str, rows: Sequence[Sequence[str]]) -> bool:
    """Whether a cell still holds several numbers. Spaces group digits only in threes."""
    if separator == " ":
        return False
    joint = r"\d +(?!\d{3}(\D|$))[-+]?\d|\d\t|[.,]\d+ +\d" if separator == "," else r"\d\t"
    return any(re.search(joint, cell) for row in rows for cell in row[:_SAMPLED_CELLS])


def _matrix_rows(rows: Sequence[_Row]) -> tuple[list[_Row], list[str]]:
    """The rows of numbers without titles, headings and labels, and a note on what was left out."""
    rows = [row for row in rows if any(row.cells)]
    numeric = [n for n, row in enumerate(rows) if _is_numeric(row.cells)]
    if not numeric:
        return [], []
    first, last = _first_of_usual_width(rows, numeric), numeric[-1]
    if last > first and _is_totals(rows[last], above=rows[last - 1]):
        last -= 1
    first += _is_heading(rows[first : last + 1])
    body, heading = rows[first : last + 1], rows[first - 1].cells if first else None
    width = max(row.width for row in body)
    if short := next((row for row in body if len(row.cells) < width), None):
        raise InputError(
            f"line {short.line} has {len(short.cells)} values, but others have {width}"
        )
    skipped = _labels(body, heading, width)
    notes = [f"the first {first} lines with text are taken for a title or headings"] * (first > 1)
    notes += ["the first line is taken for a title or headings"] * (first == 1)
    notes += ["the text after the last row is left out"] * (last < len(rows) - 1)
    notes += ["the first column is taken for labels"] * any(row.cells[0] for row in body[:skipped])
    return [_Row(row.line, row.cells[skipped:width]) for row in body], notes


def _first_of_usual_width(rows: Sequence[_Row], numeric: Sequence[int]) -> int:
    """Where the matrix starts, since a title may hold numbers too. Its row may end in gaps."""
    counts = Counter(rows[n].width for n in numeric)
    usual = max(counts, key=lambda width: width * counts[width])
    return next(n for n in numeric if rows[n].width == usual or _mostly_fills(rows[n], usual))


def _mostly_fills(row: _Row, width: int) -> bool:
    return len(row.cells) >= width and 2 * row.width > width


def _is_totals(row: _Row, above: _Row) -> bool:
    """Whether a row starts with a word where the one above has a number."""
    label = row.cells[0]
    is_word = not _NUMBER.fullmatch(label) and label.lower() not in _GAPS
    return is_word and bool(_NUMBER.fullmatch(above.cells[0]))


def _counts(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    return any(list(cells) == [*map(str, range(n, n + len(cells)))] for n in (0, 1))


def _is_heading(rows: Sequence[_Row]) -> bool:
    """Whether the first row only numbers the columns, as pandas does. A ramp is no heading."""
    if len(rows) < 2:
        return False
    corner, *names = rows[0].cells
    names = [name for name in names if name]
    if not _NUMBER.fullmatch(corner):
        return len(names) > 1 and _counts(names)
    below = [cell for cell in rows[1].cells if cell]
    is_ramp = all(map(str.isdecimal, below)) and len({*np.diff([*map(int, below)])}) == 1
    return len(names) > 2 and _counts([corner, *names]) and not is_ramp


def _labels(body: Sequence[_Row], heading: Sequence[str] | None, width: int) -> int:
    """How many columns at the left are empty, or name the rows."""
    skipped = 0
    while not any(row.cells[skipped] for row in body):
        skipped += 1
    column = [row.cells[skipped] for row in body]
    is_text = not any(_NUMBER.fullmatch(cell) or cell.lower() in _GAPS for cell in column)
    is_unnamed = (
        heading is not None
        and len(heading) >= width - 1 > 0
        and len(body) > 1
        and (len(heading) == width - 1 or not re.search(r"\d", heading[skipped]))
    )
    return skipped + (skipped + 1 < width and (is_text or (is_unnamed and _counts(column))))


def _decimal_mark(rows: Sequence[_Row], separator: str, decimal: str | None) -> str:
    if decimal in ("point", "comma"):
        return "." if decimal == "point" else ","
    cells = "\n".join("\n".join(row.cells) for row in rows)
    if both := re.search(r"\d[.]\d{3}(,)|\d,\d{3}([.])", cells):
        return both[1] or both[2]
    mark, other = (",", ".") if "," in cells else (".", ",")
    if re.search(rf"[{mark}]\d{{3}}[{mark}]\d{{3}}(?!\d)", cells):
        return other
    # 1,234 may be a little over one, or over a thousand.
    marked = re.findall(rf"(?m)^.*[{mark}].*$", cells)
    may_group = marked and all(re.fullmatch(r"-?[1-9]\d{0,2}[.,]\d{3}", cell) for cell in marked)
    is_suspect = mark == "," or (separator == ";" and len(marked) <= cells.count("\n"))
    if may_group and is_suspect and decimal != ANY_DECIMAL:
        raise AmbiguousError(
            f"{marked[0]} can be read in two ways",
            {f"the decimal mark is the {way}": {"decimal": way} for way in ("comma", "point")},
            "if its decimal mark is the comma, add --decimal comma; "
            "if it is the point, add --decimal point",
        )
    return mark


def _numbers(row: _Row, mark: str) -> Array:
    if mark == ".":
        try:
            return np.array(row.cells, float)
        except ValueError:
            pass
    return np.array([_number(cell, mark, row.line) for cell in row.cells])


def _number(cell: str, mark: str, line: int) -> float | complex:
    # No thousands follow a lone zero, so 0.125 is never 125.
    grouping = rf"(?<=\d)(?<!\b0)[{'.' if mark == ',' else ','}'’\xa0 ](?=\d{{3}}(?!\d))"
    plain = re.sub(grouping, "", _WORDS.get(cell.lower(), cell).lower())
    plain = re.sub(r"(?<=[\d.])d", "e", plain.replace(mark, "."))
    try:
        if re.search(r"\d[ij]\)?$", plain):
            return complex(plain.replace(" ", "").replace("i", "j").replace("+-", "-"))
        return float(plain)
    except ValueError:
        raise InputError(f"line {line} has {cell[:40]!r}, which is no number") from None
