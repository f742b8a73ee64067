"""Text as people's tools save it: any Unicode encoding, any line end, names in spreadsheets."""

import codecs
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from dynplan_ros.world.errors import InputError, naming

_MARKS = (  # UTF-32's little-endian mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_USD_LOG = (b"\xbc\1\0", b"\xbc\2\0")  # its mark and version: its name has no suffix
_FORMULA_STARTS = tuple("=+-@")


@contextmanager
def open_text(path: Path, max_bytes: int, encoding: str | None = None) -> Iterator[TextIO]:
    """Any InputError raised inside names the file.

    Bytes that do not decode become U+FFFD: they matter only where the caller finds them.
    """
    with naming(path):
        try:
            if path.is_dir():
                raise InputError("this is a folder; name a file in it")
            if not path.is_file():
                raise InputError("no such file; check the path")
            if (size := path.stat().st_size) > max_bytes:
                raise InputError(
                    f"{size / 2**20:,.0f} MB is over the limit of {max_bytes / 2**20:,.0f} MB; "
                    "check that it is the right file, or split it"
                )
            with path.open("rb") as raw:
                head = raw.read(512)
            if head.startswith(_USD_LOG):
                raise InputError("this is a Crazyflie uSD log; make a CSV of it with cfusdlog.py")
            encoding = encoding or _encoding_of(head)
            with path.open(encoding=encoding, errors="replace", newline="") as file:
                if "\0" in file.read(512):
                    raise InputError("this is not a text file; export it as text (UTF-8)")
                file.seek(0)
                yield file
        except OSError as error:
            raise InputError(f"cannot read it ({error.strerror})") from None
        except UnicodeError:
            raise InputError(f"it is not in {encoding}; save it as UTF-8") from None


def _encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself: the high byte of every ASCII character is zero.
    for high_bytes, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    return "utf-8-sig"


def name_in_cell(cell: str) -> str:
    """The name in a table's cell. As in a spreadsheet, a leading ' means: exactly what follows."""
    if cell.startswith("'"):
        return cell[1:]
    name = unicodedata.normalize("NFC", " ".join(cell.split()))
    plain = unicodedata.normalize("NFKC", name).replace(",", ".")
    if re.fullmatch(r"\d{1,15}\.\d+([eE][-+]\d\d?)?", plain):  # 7.0 and 7.00E+00 are body 7
        number = float(plain)
        return f"{number:.0f}" if number.is_integer() else name
    return "" if name.lower() in ("nan", "n/a", "#n/a") else name


def cell_for_name(name: str) -> str:
    """A CSV cell that `name_in_cell` reads back, and that no spreadsheet runs as a formula."""
    if name.startswith(_FORMULA_STARTS) or name_in_cell(name) != name:
        name = f"'{name}"
    return '"' + name.replace('"', '""') + '"' if re.search(r'[,;|"\s]', name) else name
