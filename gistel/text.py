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
    """The text, with plain newlines, and its encoding: by its mark, else UTF-8, else that of Windows."""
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
    """Lower case without accents; "²" becomes "2" and every kind of space a plain one."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return " ".join("".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf")).split())


def canonical(name: object) -> str:
    """A model's name as it is registered: any case, and hyphens for underscores, will do."""
    return str(name).strip().lower().replace("-", "_")


def spaced(text: str) -> str:
    """The plain words of a text, however they were joined: "PeriodEnd" and "period_end" give "period end"."""
    return " ".join(re.sub(r"[\W_]+", " ", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))).split())


def file_word(name: str) -> str:
    """A name as a part of a file's name. Latin letters lose their accents, and other scripts stay as they are."""
    letters = (plain if (plain := fold(c)).isascii() else c for c in unicodedata.normalize("NFC", name))
    return re.sub(r"[\W_]+", "_", "".join(c or " " for c in letters)).strip("_")[:60]


def volume(size: float) -> str:
    """A number of bytes, for people."""
    if size < 1e5:
        return f"{size / 1e3:.0f} kB"
    return f"{size / 1e9:.2f} GB" if size >= 1e8 else f"{size / 1e6:.1f} MB"
