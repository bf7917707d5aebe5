"""Decode and compare users' text."""

import codecs
import re
import unicodedata

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def decode(data: bytes) -> tuple[str, str]:
    """Decode a file's bytes, and return the text with Unix newlines and the name of its encoding.

    The encoding comes from a byte order mark. Without one, it is UTF-16 if many bytes are zero, else UTF-8, with
    Windows-1252 or Windows-1256 (Arabic) as the fallback.
    """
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
            # Whole words of high bytes are Arabic; French has its accents one or two at a time.
            runs = [len(run) for run in re.findall(rb"[\xc1-\xff]+", data[:1_000_000])]
            encoding = "cp1256" if 2 * sum(run for run in runs if run > 2) > sum(runs) else "cp1252"
            text = data.decode(encoding, errors="replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.lstrip("\ufeff").rstrip("\x1a"), encoding


def fold(text: str) -> str:
    """Return text in lower case, without accents and with single plain spaces, for comparison. "²" becomes "2"."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).split())


def canonical(name: object) -> str:
    """Return a model's name in its registered form: lower case, with underscores for hyphens."""
    return str(name).strip().lower().replace("-", "_")


def spaced(text: str) -> str:
    """Return a text as lower-case words with spaces between: "PeriodEnd" and "period_end" both give "period end"."""
    return " ".join(re.sub(r"[\W_]+", " ", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))).split())


def file_word(name: str) -> str:
    """Return a name made safe for a file name, in at most 60 characters.

    Latin letters become lower case and lose their accents; other scripts stay as they are.
    """
    letters = (plain if (plain := fold(c)).isascii() else c for c in unicodedata.normalize("NFC", name))
    return re.sub(r"[\W_]+", "_", "".join(c or " " for c in letters)).strip("_")[:60]


def volume(size: float) -> str:
    """Format a number of bytes as kB, MB or GB."""
    if size < 1e5:
        return f"{size / 1e3:.0f} kB"
    return f"{size / 1e9:.2f} GB" if size >= 1e8 else f"{size / 1e6:.1f} MB"
