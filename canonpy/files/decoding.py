"""From bytes to text."""

import codecs
import re

from canonpy.errors import DataError, OptionError, listed, warn

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
]
_NOT_WESTERN = re.compile(rb"[\x81\x8d\x8f\x90\x9d]|[a-z][\x9f\xa3\xa5\xaf\xb3\xb9\xbe\xbf][a-z]")
"""Bytes that cp1252 lacks, or that it reads as a symbol in the middle of a word."""


def decode(raw: bytes, encoding: str | None) -> str:
    chosen = encoding or _evident(raw)
    try:
        text = raw.decode(chosen or _code_page(raw))
    except LookupError:
        raise OptionError(f"there is no encoding named {encoding!r}.") from None
    except UnicodeError as error:
        raise DataError(
            f"the file is not valid text ({error}). Pass the right encoding=."
        ) from None
    if re.search(r"[\x00-\x08]", text):
        raise DataError("the file holds binary data, not a table. Save it as CSV or xlsx.")
    return text


def _evident(raw: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if raw.startswith(mark):
            return encoding
    even, odd = raw[:4000:2].count(0), raw[1:4000:2].count(0)
    if max(even, odd) > len(raw[:4000]) / 10:  # the zero bytes of digits and separators
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        lenient = raw.decode("utf-8", "replace")
        faults = lenient.count("\ufffd")
        if len(re.findall(r"[^\x00-\x7f]", lenient)) > 3 * faults:
            line = raw.count(b"\n", 0, error.start) + 1
            raise DataError(
                f"the file is UTF-8, but line {line} has a byte that is not. Retype that cell."
            ) from None
        return None
    return "utf-8"


def _code_page(raw: bytes) -> str:
    """No code page can be proved from the bytes, so the guess is reported."""
    from charset_normalizer import from_bytes

    words = [word for word in re.split(rb"[\t\r\n,;\"]", raw[: 2**22]) if not word.isascii()]
    sample = b" ".join(list(dict.fromkeys(words))[:200])
    # A few accents among plain letters say too little for detection; Western is then the best bet.
    western = (
        2 * sum(byte > 127 for byte in sample) <= len(re.findall(rb"[A-Za-z0-9 ]", sample)) + 2
    )
    guess = "cp1252"
    if not western or _NOT_WESTERN.search(sample):
        best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
        guess = best.encoding if best else guess
    shown = dict.fromkeys(word.decode(guess, "replace")[:30] for word in words)
    warn(
        f"the file is not UTF-8 and was read as {guess}, which gives {listed(shown, most=3)}. "
        "Pass encoding= to confirm or correct that."
    )
    return guess
