"""Users' text files, in whichever encoding their editor chose."""

import codecs
import re
import sys
from contextlib import suppress
from pathlib import Path

from tailwave.errors import InputError

MOST_BYTES = 100_000_000

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1257, 932, 949, 950)] + ["gbk"]


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            # A pipe has no size to check beforehand.
            small = path.stat().st_size <= MOST_BYTES
            data = file.read(MOST_BYTES + 1) if small else b""
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if not small or len(data) > MOST_BYTES:
        raise InputError(f"{path}: is over the limit of {MOST_BYTES // 10**6} MB. Check the path.")
    return data


def _code_page(data: bytes) -> str:
    """This machine's, or else Western unless another reads clearly better: short files fit many."""
    from charset_normalizer import from_bytes

    if sys.platform == "win32":
        with suppress(UnicodeDecodeError):
            data.decode("mbcs")
            return "mbcs"
    sample = b"\n".join([line for line in data.splitlines() if not line.isascii()][:200])
    # Other scripts spell whole words in high bytes, where Western text has an accent or a unit.
    western = "\ufffd" not in sample.decode("cp1252", "replace")
    if western and not re.search(rb"[\x80-\xff]{4}", sample):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if abs(even - odd) > len(data[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        # A few bytes of a code page get pasted into UTF-8 too.
        text = data.decode(errors="replace")
        damaged = 3 * text.count("\ufffd") < len(text) - len(text.encode("ascii", "ignore"))
        return "utf-8" if damaged or data.startswith(codecs.BOM_UTF8) else _code_page(data)
    return "utf-8"


def decode(data: bytes) -> str:
    """`data` as text whose lines end in a line feed."""
    encoding = _encoding(data)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    text = _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252", "replace"), text)
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    return decode(read_bytes(path))
