"""Read a user's own copy of the rocket booster runs, however it was saved."""

import codecs
import csv
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pytgp._types import FloatArray
from pytgp.runtime import memory
from pytgp.runtime.warn import warn
from pytgp.runtime.words import some

_INPUTS = ("mach", "alpha", "beta")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([ed][+-]?\d+)?", re.ASCII | re.IGNORECASE)
_SPREADSHEET_ERROR = r"#N/[AD]|#NV\b|#NAME\?|#(?:DIV/0|VALUE|REF|NUM|NULL|SPILL|CALC)!|Err:\d+"
_BEFORE_COMMENT = re.compile(rf'(?:"[^"]*"|{_SPREADSHEET_ERROR}|[^#])*')
# In place of a response. Other text with a digit in it is more likely a spoilt number.
_MARKER = re.compile(rf"\D*|{_SPREADSHEET_ERROR}")
_LONGEST_LINE = 100_000
_LONGEST_NAME = 1000
_MEMORY_PER_BYTE = 100  # a field of one character becomes several Python objects
# UTF-32 comes first, as its mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
# Stray byte-order marks, the DOS end-of-file mark, typographic minus, no-break spaces.
_PLAIN = str.maketrans({"\ufeff": "", "\x1a": "", "\u2212": "-", "\xa0": " ", "\u202f": " "})


@dataclass(frozen=True)
class _Header:
    line: int  # counted from 1
    separator: str
    names: list[str]


def load_lgbb(
    path: str | os.PathLike[str], response: str = "lift"
) -> tuple[FloatArray, FloatArray]:
    """Read your own copy of the Langley Glide-Back Booster runs, which pytgp does not ship.

    The file is a text table whose header names mach, alpha, beta and the responses, in any
    order and case. Spaces, tabs, commas or semicolons may separate the fields. Decimal commas,
    quotes, ``#`` comments, title lines, a row of units, blank lines, UTF-16 and Windows line ends
    are accepted.

    Parameters
    ----------
    path : str or path-like
        The file.
    response : str
        Name of the column to return as `Z`.

    Returns
    -------
    X : ndarray of shape (n, 3)
        Columns mach, alpha, beta.
    Z : ndarray of shape (n,)
        The response. It is NaN where the file has none, or a marker such as "failed" or "#N/A";
        a warning names those rows, and a fit leaves them out.

    Raises
    ------
    ValueError
        If the table cannot be read without guessing. The message gives the line and the cause.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, not {type(path).__name__}")
    if not isinstance(response, str):
        raise TypeError(f"response must be a column name, not {type(response).__name__}")
    try:
        lines = _lines(Path(path))
        header = _find_header(lines)
        columns = {name: _position(header, name) for name in (*_INPUTS, _name(response))}
        if len(columns) == len(_INPUTS):
            raise ValueError(f"response must not be one of the inputs, got {response!r}")
        rows = _rows(lines, header)
        table = _numbers(rows, columns)
        failed = np.flatnonzero(np.isnan(table[:, 3]))
        if len(failed) == len(rows):
            raise ValueError(f"line {header.line}: no row has a number under {response!r}")
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
    if len(failed):
        warn(
            f"{os.fspath(path)}: {response} is missing on "
            f"{some('line', np.array(list(rows))[failed])}, so Z is NaN in {some('row', failed)}"
        )
    return table[:, :3].copy(), table[:, 3].copy()


def _lines(path: Path) -> list[str]:
    memory.require(_MEMORY_PER_BYTE * path.stat().st_size, "reading it", "is this the right file?")
    text = _decode(path.read_bytes()).translate(_PLAIN)
    lines = [line for piece in text.split("\n") for line in piece.rstrip("\r").split("\r")]
    for number, line in enumerate(lines, 1):
        if len(line) > _LONGEST_LINE:
            raise ValueError(f"line {number}: {len(line):,} characters are too many for a row")
    return lines


def _decode(content: bytes) -> str:
    encoding = "utf-8"
    if content[:200].count(0) > len(content[:200]) / 3:  # UTF-16 without its mark
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    for marks, marked in _BYTE_ORDER_MARKS:
        if content.startswith(marks):
            encoding = marked
            break
    # The names and numbers we need are ASCII, so a legacy code page spoils only other text.
    text = content.decode(encoding, errors="replace")
    if "\0" in text:
        raise ValueError("not a text file; unpack an archive, or save a spreadsheet as CSV")
    return text


def _without_comment(line: str) -> str:
    match = _BEFORE_COMMENT.match(line)
    return match[0] if match else line


def _split(line: str, separator: str) -> list[str]:
    """Unquoted, trimmed fields, without the empty ones that spreadsheets add at the end."""
    if separator == " ":
        fields = re.findall(r""""[^"]*"|'[^']*'|\S+""", line)
    else:
        try:
            fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:  # an enormous field, for the caller to refuse
            fields = [line]
    fields = [field.strip().strip("\"'\u201c\u201d").strip() for field in fields]
    while fields and not fields[-1]:
        fields.pop()
    return fields


def _name(field: str) -> str:
    """A column's name in lower case, without a unit such as "(deg)"."""
    return re.sub(r"(?<=\w)\s*(\(.*\)|\[.*\])$", "", field.strip()[:_LONGEST_NAME]).casefold()


def _as_header(number: int, text: str) -> _Header:
    """Read a line as a header, with the separator that reveals the most inputs."""
    readings = [
        _Header(number, separator, [_name(field) for field in _split(text, separator)])
        for separator in _SEPARATORS
    ]
    return min(readings, key=lambda header: len(_missing(header)))


def _missing(header: _Header) -> list[str]:
    return [name for name in _INPUTS if name not in header.names]


def _is_data(line: str, separator: str) -> bool:
    return sum(bool(_NUMBER.fullmatch(field)) for field in _split(line, separator)) >= 3


def _find_header(lines: list[str]) -> _Header:
    """The last line before the data to name the inputs, since a title may name them too."""
    best, best_rank = _Header(0, " ", []), (len(_INPUTS), True)
    for number, line in enumerate(lines, 1):
        text = _without_comment(line)
        if not _missing(best) and _is_data(text, best.separator):
            break
        # A comment will do if nothing else does: numpy.savetxt writes its header as one.
        is_comment = not text.strip()
        header = _as_header(number, line.lstrip("# \t") if is_comment else text)
        rank = (len(_missing(header)), is_comment)
        if rank <= best_rank:
            best, best_rank = header, rank
    if len(_missing(best)) == len(_INPUTS):
        raise ValueError("no line names the columns; add a header such as 'mach alpha beta lift'")
    return best


def _position(header: _Header, name: str) -> int:
    count = header.names.count(name)
    if count != 1:
        cause = f"{count} columns" if count else "no column"
        raise ValueError(
            f"line {header.line}: {cause} named {name!r} among {', '.join(header.names)}"
        )
    return header.names.index(name)


def _rows(lines: list[str], header: _Header) -> dict[int, list[str]]:
    """The fields of each data line, by line number."""
    width = len(header.names)
    rows = {}
    is_under_header = True
    for number, line in enumerate(lines[header.line :], header.line + 1):
        text = _without_comment(line)
        fields = _split(text, header.separator)
        if [_name(field) for field in fields] == header.names:
            is_under_header = True
            continue
        if not fields or (is_under_header and _are_units(fields)):
            continue
        is_under_header = False
        if header.separator == "\t" and len(fields) != width == len(_split(text, " ")):
            fields = _split(text, " ")  # aligned by eye, with tabs and spaces
        if header.separator != " " and text.count(header.separator) >= width - 1:
            fields += [""] * (width - len(fields))  # the last cells are there, but empty
        rows[number] = fields
    if not rows:
        raise ValueError(f"line {header.line}: no rows follow the header")
    # R's write.table numbers the rows in a column that has no name.
    if all(len(row) == width + 1 and row[0] == str(i) for i, row in enumerate(rows.values(), 1)):
        rows = {number: fields[1:] for number, fields in rows.items()}
    for number, fields in rows.items():
        if len(fields) != width and not _spread_marker(fields, header):
            commas = header.separator == "," and len(fields) > width
            raise ValueError(
                f"line {number}: {len(fields)} fields, but the header on line {header.line} has "
                f"{width}" + ("; with decimal commas, separate by semicolons" if commas else "")
            )
    return rows


def _are_units(fields: list[str]) -> bool:
    """Whether these are like "deg", "[-]" or "-----". The unit of a pure number may be "1"."""
    numbers = [field for field in fields if re.match(r"[\s(\[+\-.,]*\d(?!/)", field)]
    words = sum(map(bool, fields)) - len(numbers)
    return not numbers or (words >= 2 and all(field.strip("([])") == "1" for field in numbers))


def _spread_marker(fields: list[str], header: _Header) -> bool:
    """If all that follows the inputs is a remark such as "not converged", make it each response."""
    start = max(map(header.names.index, _INPUTS)) + 1
    remark, count = fields[start:], len(header.names) - start
    if count == 0 or not remark or not all(map(_MARKER.fullmatch, remark)):
        return False
    fields[start:] = [remark[0]] * count
    return True


def _numbers(rows: dict[int, list[str]], columns: dict[str, int]) -> FloatArray:
    values = []
    first_use: dict[str, str] = {}  # of each decimal mark
    for number, fields in rows.items():
        for name, position in columns.items():
            field = fields[position]
            if name not in _INPUTS and _MARKER.fullmatch(field):
                values.append(math.nan)
                continue
            if not field:
                raise ValueError(f"line {number}: {name} is empty")
            plain = field.lower().replace(",", ".").replace("d", "e")
            if not _NUMBER.fullmatch(field) or not math.isfinite(float(plain)):
                raise ValueError(f"line {number}: {name} is {field[:40]!r}, not a finite number")
            for mark in set(field) & set(".,"):
                first_use.setdefault(mark, f"{field!r} on line {number}")
            if len(first_use) == 2:
                raise ValueError(
                    f"line {number}: {first_use['.']} has a point but {first_use[',']} a comma; "
                    "use one decimal mark and no thousands separator"
                )
            values.append(float(plain))
    return np.reshape(values, (len(rows), len(columns)))
