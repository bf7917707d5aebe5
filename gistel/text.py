"""Decode and compare users' text."""

import codecs
import unicodedata

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(data: bytes) -> tuple[str, str]:
    """The text, with plain newlines, and its encoding: by its mark, else UTF-8, else Windows-1252."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    head = data[:400]
    if encoding == "utf-8" and head.count(0) > len(head) // 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode(encoding, errors="replace")
        # UTF-8 with a stray byte has more good accents than bad; Windows-1252 read as UTF-8 has none.
        if encoding == "utf-8" and len(text) - len(text.encode("ascii", "ignore")) <= 2 * text.count(
            "\ufffd"
        ):
            encoding = "cp1252"
            text = data.decode(encoding, errors="replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a"), encoding


def fold(text: str) -> str:
    """Lower case without accents; "²" becomes "2" and every kind of space a plain one."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).split())


def canonical(name: object) -> str:
    """A model's name as it is registered: any case, and hyphens for underscores, will do."""
    return str(name).strip().lower().replace("-", "_")
