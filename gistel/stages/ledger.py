"""What became of each input, for the summary and for run.json."""

from collections.abc import Iterable

from gistel.errors import GistelError, UsageError
from gistel.satellite.header import Header
from gistel.stages.summary import Summary
from gistel.stages.survey import File
from gistel.store.folder import RunFolder
from gistel.store.records import Outcome

USABLE = ("used", "partly used", "duplicate")
OUTSIDE = "outside the period"


def stopped(fault: str) -> GistelError:
    return GistelError(f"{fault}. Stopped because of --strict; without it the run goes on.")


class Ledger:
    def __init__(self, folder: RunFolder, summary: Summary, strict: bool, files: dict[str, File]) -> None:
        self.folder, self.summary, self.strict, self.files = folder, summary, strict, files
        self.before = folder.listing.outcomes(h.source.label for file in files.values() for h in file.headers)
        self.entries: dict[str, Outcome] = {}  # by the label of each input

    def note(
        self, parts: Iterable[Header], status: str, reason: str = "", stated: dict[str, object] | None = None
    ) -> None:
        """Enter the files of one scene, which the summary counts once."""
        parts = sorted(parts, key=lambda part: not part.channels)
        for part in parts:
            self.entries[part.source.label] = Outcome(status, part.slot, reason, stated or {})
        listed = {
            "skipped": self.summary.skipped,
            "partly used": self.summary.partly_used,
            "duplicate": self.summary.duplicates,
        }
        if status in listed:
            listed[status][parts[0].source.label] = reason
        elif status != "used":
            self.summary.passed_over[status] += 1
        self.summary.slots_used += status in ("used", "partly used")
        if self.strict and status in ("skipped", "partly used"):
            raise stopped(f"{parts[0].source.label}: {reason}")

    def note_other_channels(self, parts: Iterable[Header]) -> None:
        for part in parts:
            self.entries.setdefault(part.source.label, Outcome("another channel", part.slot))

    def refuse_other_settings(self, header: Header, stated: dict[str, object]) -> None:
        """A second reading could land in another slot or stream, and the first would stay beside it."""
        entry = self.before.get(header.source.label)
        if entry and entry.status in USABLE and (entry.image or stated) != stated:
            settings = ", ".join(f"{key} = {value}" for key, value in entry.image.items())
            raise UsageError(
                f"{header.source.label} was ingested with other [image] settings: {settings}. "
                "Keep those, leave the file out, or use a new run folder."
            )

    def save(self) -> None:
        # An archive that was unreadable as a whole is now listed by its members.
        mended = [
            path for path, file in self.files.items() if all(h.source.label != path for h in file.headers)
        ]
        entries = {
            label: entry
            for label, entry in self.entries.items()
            if entry.status != OUTSIDE or label not in self.before  # what an earlier command did still holds
        }
        self.folder.listing.enter(entries, mended)

    def require_images(self) -> None:
        if not any(entry.status in USABLE for entry in self.entries.values()):
            reasons = self.summary.faults() or ["The inputs hold no files."]
            raise GistelError(
                "\n".join(["No usable daylight image of the region among the inputs.", *reasons])
            )
