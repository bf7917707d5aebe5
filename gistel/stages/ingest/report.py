"""What became of each input, for the summary and for run.json."""

from collections.abc import Iterable

from gistel.errors import GistelError, UsageError
from gistel.satellite.header import Header
from gistel.stages.ingest.plan import Candidate, IngestedSlot
from gistel.stages.summary import Summary
from gistel.stages.survey import InputFile
from gistel.store import catalogue
from gistel.store.ledger import Ledger
from gistel.store.records import InputOutcome

USABLE = ("used", "partly used", "duplicate")
OUTSIDE = "outside the period"
NIGHT = "night"
NO_IMAGE = "not an image"


def stopped(fault: str) -> GistelError:
    """Return the error with which --strict ends a run at a faulty input."""
    return GistelError(f"{fault}. Stopped because of --strict; without it the run goes on.")


class InputReport:
    """Collects what became of each input, counts it in the summary, and saves it in the ledger."""

    def __init__(self, ledger: Ledger, summary: Summary, strict: bool, files: dict[str, InputFile]) -> None:
        self.ledger = ledger
        self.summary = summary
        self.strict = strict
        self.files = files
        self.before = ledger.inputs(header.source.label for file in files.values() for header in file.headers)
        self.entries: dict[str, InputOutcome] = {}  # by the label of each input

    def note(
        self, parts: Iterable[Header], status: str, reason: str = "", stated: dict[str, object] | None = None
    ) -> None:
        """Record the status of one scene's files, which the summary counts once. With --strict, raise on a fault."""
        parts = sorted(parts, key=lambda part: not part.channels)
        for part in parts:
            self.entries[part.source.label] = InputOutcome(status, part.slot, reason, stated or {})
        reasons_by_status = {
            "skipped": self.summary.skipped,
            "partly used": self.summary.partly_used,
            "duplicate": self.summary.duplicates,
        }
        if status in reasons_by_status:
            reasons_by_status[status][parts[0].source.label] = reason
        elif status != "used":
            self.summary.passed_over[status] += 1
        if status in ("used", "partly used"):
            self.summary.slots_used += 1
        if self.strict and status in ("skipped", "partly used"):
            raise stopped(f"{parts[0].source.label}: {reason}")

    def note_candidate(self, candidate: Candidate, status: str, reason: str = "") -> None:
        """Record the status of a candidate's files. HRIT segments of other channels are recorded as not needed."""
        parts = candidate.scene.parts
        needed = [part for part in parts if not part.part.isdigit() or candidate.channel in part.channels]
        self.note(needed, status, reason, candidate.stated)
        for part in parts:
            self.entries.setdefault(part.source.label, InputOutcome("another channel", part.slot))

    def note_slot(self, candidates: list[Candidate], ingested: IngestedSlot) -> None:
        rank = ingested.image.rank if ingested.image else None
        winner = rank.label if rank else "an earlier input"
        for candidate in candidates:
            scene = ingested.scenes[candidate.label]
            if scene.status in USABLE and candidate.label != winner:
                self.note_candidate(candidate, "duplicate", f"the slot is taken from {winner}")
            else:
                self.note_candidate(candidate, scene.status, scene.reason)

    def note_kept(self, use_flagged: bool) -> None:
        """Warn of skipped inputs that gave images earlier, and add to their reasons that those images are kept."""
        skipped = self.summary.skipped
        paths = [
            path
            for path, file in self.files.items()
            if any(header.source.label in skipped for header in file.headers)
        ]
        kept = 0
        labels = set()
        for record in self.ledger.get(self.ledger.from_sources(paths)).values():
            image = (record.parse(IngestedSlot) or IngestedSlot()).image
            if image and image.rank and (use_flagged or not image.slot.flagged):
                skipped_names = {image.rank.label, image.source} & skipped.keys()
                kept += bool(skipped_names)
                labels |= skipped_names
        for label in labels:
            skipped[label] += "; what was read from it before stays in the run"
            self.entries[label].reason = skipped[label]
        if labels:
            others = f" and {len(labels) - 1} more inputs" if len(labels) > 1 else ""
            self.summary.warn(
                f"{min(labels)}{others} cannot be used now. The {kept} images that were read before stay in the run."
            )

    def refuse_other_settings(self, header: Header, stated: dict[str, object]) -> None:
        """Raise UsageError if this input was ingested with other [image] settings.

        A second reading could land in another slot or stream, and the first would stay beside it.
        """
        entry = self.before.get(header.source.label)
        if entry and entry.status in USABLE and entry.image and entry.image != stated:
            settings = ", ".join(f"{key} = {value}" for key, value in entry.image.items())
            changed = [key for key in entry.image | stated if entry.image.get(key) != stated.get(key)]
            raise UsageError(
                f"{header.source.label} was ingested with other [image] settings: {settings}. This command changes "
                f"or adds {', '.join(changed)}. Keep the earlier ones, leave the file out, or use a new run folder."
            )

    def save(self) -> None:
        # An archive that was unreadable as a whole is now listed by its members.
        fixed = [
            path
            for path, file in self.files.items()
            if all(header.source.label != path for header in file.headers)
        ]
        entries = {
            label: entry
            for label, entry in self.entries.items()
            if entry.status != OUTSIDE or label not in self.before  # what an earlier command did still holds
        }
        self.ledger.put_inputs(entries, fixed)

    def require_images(self) -> None:
        """Raise GistelError if no input gave a usable image.

        A run that already has images accepts inputs that are empty, or that hold only night scenes.
        """
        statuses = {entry.status for entry in self.entries.values()}
        if statuses.intersection(USABLE):
            return
        # A night's download comes with its manifests. Non-image files alone may be an unknown image format.
        has_nothing_to_add = statuses in (set(), {NIGHT}, {NIGHT, NO_IMAGE})
        if has_nothing_to_add and catalogue.streams_in(self.ledger):
            self.summary.notes.append("The inputs hold no daylight image, so nothing was added to the run.")
            return
        reasons = self.summary.faults() or ["The inputs hold no files."]
        raise GistelError("\n".join(["No usable daylight image of the region among the inputs.", *reasons]))
