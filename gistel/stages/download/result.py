"""The result of a download."""

from dataclasses import dataclass, field

from gistel.printing import Printable
from gistel.text import volume


@dataclass
class Download(Printable):
    """The counts and volumes of a download. `str()` gives the report.

    `wanted` counts the daylight slots on offer, and `size` the bytes that were still to fetch at the start. `volumes`
    gives that size for each choice of `via`, and `received` the bytes that were transferred.
    """

    wanted: int
    already: int
    size: int
    fetched: int = 0
    failed: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    volumes: dict[str, int] = field(default_factory=dict)
    received: int = 0

    def __str__(self) -> str:
        todo = f"{self.wanted - self.already} to fetch ({volume(self.size)})"
        lines = [f"Daylight slots found: {self.wanted}; {self.already} already here, {todo}"]
        if self.received:
            lines.append(f"Fetched: {self.fetched} ({volume(self.received)})")
        else:
            lines += [f"  --via {via}: about {volume(size)}" for via, size in self.volumes.items() if size]
            lines.append(f"Fetched: {self.fetched}")
        return "\n".join([*lines, *self.failed.values(), *dict.fromkeys(self.notes)])
