"""From the bytes of a text file to text with plain line ends."""

import codecs
import re

from fts_engine.io.readers.problems import LONGEST_LINE, ReadError, option

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_SAMPLE_BYTES = 4096


def decode(data: bytes, encoding: str | None) -> str:
    """Digits are the same in every code page, so a wrong guess at one can garble a name but never a number."""
    if encoding is None and not is_text(data):
        raise ReadError("it is neither text nor a known binary format")
    encoding = encoding or _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding is not None:
            raise ReadError(f"it is not valid {encoding} ({error}); pass the right {option('encoding')}") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    _check_line_lengths(text)
    return text


def is_text(data: bytes) -> bool:
    sample = data[:_SAMPLE_BYTES]
    return len(_CONTROL.findall(sample)) <= len(sample) / 16 or _wide_encoding(sample) is not None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    for encoding, high, low in [("utf-16-le", sample[1::2], sample[::2]), ("utf-16-be", sample[::2], sample[1::2])]:
        if high.count(0) > 0.8 * len(high) > 0 and not _CONTROL.search(low):
            return encoding
    return None


def _check_line_lengths(text: str) -> None:
    start = 0
    while len(text) - start > LONGEST_LINE:
        end = text.rfind("\n", start, start + LONGEST_LINE + 1)
        if end < 0:
            line = text.count("\n", 0, start) + 1
            raise ReadError(f"line {line} is longer than the limit of {LONGEST_LINE:,} characters")
        start = end + 1
