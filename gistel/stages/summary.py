"""The summary of a command, as text and as fields."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from gistel.errors import warn
from gistel.printing import Printable

MOST_LISTED = 100
MOST_ALIKE = 5  # inputs with one reason that each get a line, where only the reason matters
_TIME_IN_CUBE = re.compile(r"!\d{4}-\d\d-\d\dT\d\d:\d\d$")


def listed(title: str, reasons: dict[str, str], rest: str = "", *, names_matter: bool = True) -> list[str]:
    """Return report lines: a count, then each input with its reason, up to a limit. `rest` says where the rest are.

    Many images of one cube share a line if they have the same reason. So do any inputs, if `names_matter` is False.
    """
    if not reasons:
        return []
    alike = defaultdict(list)
    for name, reason in sorted(reasons.items()):
        file = _TIME_IN_CUBE.sub("", name) if names_matter else ""
        alike[file, reason].append(name)
    entries = []  # each is a line, and the number of inputs in it
    for (_, reason), names in alike.items():
        if len(names) > MOST_ALIKE:
            entries.append((f"  {names[0]} and {len(names) - 1} more: {reason}", len(names)))
        else:
            entries += [(f"  {name}: {reason}", 1) for name in names]
    entries.sort()
    lines = [line for line, _ in entries[:MOST_LISTED]]
    if unlisted := sum(count for _, count in entries[MOST_LISTED:]):
        lines.append(f"  and {unlisted} more{rest}")
    return [f"{title}: {len(reasons)}", *lines]


@dataclass
class Summary(Printable):
    """The outcome of `run` or of one of its stages. `str()` gives the closing summary.

    `slots_used` counts this command's inputs, whether read now (`slots_read`) or before. `skipped`, `partly_used`
    and `duplicates` give the reason by input, `passed_over` counts what was not needed, and `seconds` is by stage.
    """

    out: Path
    slots_used: int = 0
    slots_read: int = 0
    skipped: dict[str, str] = field(default_factory=dict)
    partly_used: dict[str, str] = field(default_factory=dict)
    duplicates: dict[str, str] = field(default_factory=dict)
    passed_over: Counter[str] = field(default_factory=Counter)  # night, outside the period, not an image
    references_written: int = 0
    days_written: int = 0
    days_kept: int = 0
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)
    simulated: bool = False

    def warn(self, message: str) -> None:
        self.warnings.append(message)
        warn(message)

    def faults(self) -> list[str]:
        kinds = {"Skipped": self.skipped, "Partly used": self.partly_used, "Duplicates": self.duplicates}
        lines = []
        for title, reasons in kinds.items():
            lines += listed(title, reasons, ", listed in run.json", names_matter=title != "Partly used")
        if self.passed_over:
            counts = (f"{count} {why}" for why, count in sorted(self.passed_over.items()))
            lines.append(f"Not needed: {', '.join(counts)}")
        return lines

    def __str__(self) -> str:
        lines = []
        if self.simulated:
            lines.append("SIMULATED images: these results are not observations.")
        lines += self.notes
        if "ingest" in self.seconds:
            lines += [f"Slots used: {self.slots_used} ({self.slots_read} read now)", *self.faults()]
        if "references" in self.seconds:
            lines.append(f"References written: {self.references_written}")
        if "maps" in self.seconds:
            lines.append(f"Days written: {self.days_written} ({self.days_kept} already up to date)")
        folders = [
            f"{name}/"
            for name in ("hourly", "geotiff", "pictures", "references", "comparison")
            if any((self.out / name).rglob("*.*"))
        ]
        results = " ".join([*folders, "run.json"])
        lines.append(f"Results in {self.out}: {results}")
        return "\n".join(lines)
