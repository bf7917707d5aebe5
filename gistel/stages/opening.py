"""Open a run folder for work: merge its settings, lock it, and store the settings if the work succeeds."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import NamedTuple

from gistel import config as configuration
from gistel.config import Config, DaskClient, PathArg
from gistel.config.method import shown
from gistel.errors import GistelError, warn
from gistel.methods.settings import method_of
from gistel.retrieval.irradiance import check_sky, warn_of_idle_choices
from gistel.runtime.workers import Workers
from gistel.stages import adoption, migration
from gistel.stages.build import Builder
from gistel.stages.job import Job, Session
from gistel.stages.summary import Summary
from gistel.store import identity, ledger, manifest
from gistel.store.folder import RunFolder
from gistel.store.identity import Identity
from gistel.store.ledger import Ledger


class Settled(NamedTuple):
    """A command's settings, checked against its folder."""

    job: Job
    remembered: dict[str, object]  # by the folder, before this command
    notes: list[str]
    scheduler: str | DaskClient | None


def _notes(
    folder: RunFolder, config: Config, asked: Collection[str], remembered: Collection[str]
) -> list[str]:
    """Return notes for the summary: the settings kept from earlier commands, and whether the sky ignores dust."""
    notes = []
    current = config.remembered()
    defaults = Config().remembered()
    kept = [name for name in remembered if name not in asked and current[name] != defaults[name]]
    if kept:
        notes.append(
            f"Settings kept from run.json: {', '.join(f'{name} = {shown(current[name])}' for name in kept)}"
        )
    chose_sky = any(name in asked for name in ("turbidity", "clear_sky", "separation"))
    if not method_of(config).has_own_sky and not config.sky.maps_aerosol and not chose_sky:
        notes.append(
            "These settings do not see dust, and overstate the desert's direct irradiance. "
            f"To change to the sky that does, run: gistel maps {folder.root} --aerosol cams"
        )
    return notes


def _warn_of_lost_settings(folder: RunFolder, remembered: Mapping[str, object]) -> None:
    if folder.has_ledger():
        with suppress(manifest.DamagedManifest):
            exported = manifest.read(folder.manifest_file).settings
            edited = [name for name, value in remembered.items() if exported.get(name, value) != value]
            if edited:
                warn(
                    f"run.json is only a copy of the settings, so its {', '.join(edited)} does not count. "
                    "Change settings with options or --config."
                )
    elif folder.has_results() and not folder.manifest_file.exists():
        warn(
            f"{folder.root} has lost both run.json and state/, and with them all settings but its grid, channel "
            "and calibration. The defaults stand in for those that you do not give again."
        )


def settle(folder: RunFolder, stated: Config | PathArg | None, options: Mapping[str, object]) -> Settled:
    """Merge a command's settings with those that the folder remembers. Wrong ones are refused before any work."""
    remembered = folder.settings()
    asked = configuration.stated(stated, options)
    config = configuration.merge(asked, remembered, stated)
    if folder.has_results():
        folder.identity().refuse_changes(config, folder.root)
    if asked.keys() & {"clear_sky", "models", "separation"}:  # the others are checked when maps need them
        check_sky(config.sky)
    warn_of_idle_choices(config, asked)
    _warn_of_lost_settings(folder, remembered)
    job = Job.of(folder, config)
    notes = _notes(folder, config, asked, remembered)
    return Settled(job, remembered, notes, config.scheduler)


def _export(folder: RunFolder, book: Ledger, settings: Mapping[str, object]) -> None:
    """Write run.json."""
    manifest.write(folder.manifest_file, settings, book.inputs_as_json())


def _remember(folder: RunFolder, book: Ledger, settings: Mapping[str, object]) -> None:
    _export(folder, book, settings)
    book.put_settings(settings)


@contextmanager
def building(folder: RunFolder, workers: Workers) -> Iterator[Builder]:
    """Lock a folder, migrate its ledger and add any unrecorded results to it, and yield a Builder.

    The workers are stopped before the folder is unlocked, also if the caller has started them.
    """
    with folder.locked():
        if folder.has_results() and not identity.read(folder.identity_file):
            identity.write(folder.identity_file, folder.identity())
        migration.provide_ledger(folder)
        with ledger.opened(folder.root) as book, workers:
            adoption.adopt(folder, book)
            yield Builder(folder, book, workers)


def _fix_identity(builder: Builder, config: Config) -> None:
    """Write the folder's identity, unless it has results. Until it has one, each command may change the identity."""
    folder = builder.folder
    if folder.has_results():
        return
    new = Identity.of(config)
    old = identity.read(folder.identity_file)
    if old and (old.digest != new.digest or old.config.channel != config.channel):
        builder.ledger.clear()
    identity.write(folder.identity_file, new)


@contextmanager
def session(settled: Settled, workers: Workers | None = None) -> Iterator[Session]:
    """Lock the folder for a command's work, and remember its settings if the block succeeds.

    A folder without maps remembers them at once, so that any command can finish what a killed one began. It takes them
    back if the command fails before it has made a map, since they may be the cause.
    """
    job, remembered, notes, scheduler = settled
    folder = job.folder
    config = job.config
    with building(folder, workers or Workers(config.workers, scheduler)) as builder:
        if folder.settings() != remembered:
            raise GistelError(f"Another gistel has just changed {folder.root}. Run the command again.")
        _fix_identity(builder, config)
        settings = config.remembered() | folder.identity().settings
        earlier_settings = builder.ledger.settings()
        if not folder.mapped_days():
            _remember(folder, builder.ledger, settings)
        try:
            yield Session(job, builder, Summary(folder.root, notes=list(notes)))
        except BaseException as error:
            with suppress(GistelError):  # the first error is the one to tell
                if isinstance(error, Exception) and not folder.mapped_days():
                    builder.ledger.put_settings(earlier_settings)
                _export(folder, builder.ledger, folder.settings())
            if isinstance(error, GistelError):  # a remembered setting may be the cause
                error.args = ("\n".join([str(error), *notes]),)
            raise
        _remember(folder, builder.ledger, settings)
