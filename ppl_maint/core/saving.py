"""Saving into a user's folder, where only the same command's own, unedited output is ever deleted."""

import os
import stat
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

from ppl_maint.core.errors import InputError, warn
from ppl_maint.core.progress import tell
from ppl_maint.core.provenance import Provenance
from ppl_maint.core.saved_files import (
    DRAWS,
    RunRecord,
    content,
    draws_name,
    file_hash,
    is_posterior,
    read_records,
    record_text,
    signature,
)
from ppl_maint.core.staging import Writer, exclusive, move_in, staging, write_whole
from ppl_maint.core.words import quoted


class _Origin(Enum):
    """Where a file in the folder came from. The value tells the user why such a file is kept."""

    OWN = ""
    OTHER = "saved with another result"
    EDITED = "changed after it was saved"
    UNCHECKED = "saved by ppl-maint with no checksum, and perhaps changed since"
    FOREIGN = "not saved by ppl-maint"
    PAIRED = "a plant and its draws stay together"


@dataclass(frozen=True)
class Destination:
    """A folder that a result or a plant is saved in.

    Attributes:
        run: The run whose result is saved, with a record of it. None for a plant, which has no record.
        force: Whether a file in the way that ppl-maint did not write is renamed, rather than refused.
        looks_saved: Tells from its content whether ppl-maint wrote a file with no record and no checksum.
    """

    folder: Path
    run: Provenance | None
    force: bool
    looks_saved: Callable[[Path], bool] = is_posterior

    def check(self, names: Collection[str]) -> None:
        """Make the folder, and refuse now if a save of these files would be refused."""
        if any("\0" in each for each in (str(self.folder), *names)):
            raise self._refusal("a name cannot hold a null character")
        with self._reporting("cannot write there"):
            self.folder.mkdir(parents=True, exist_ok=True)
            with exclusive(self.folder):
                self._in_the_way([*names, *self._record_name], read_records(self.folder))

    def save(self, writers: Mapping[str, Writer]) -> None:
        """Write all of the files or none, and last the run's record, which lists them."""
        self.check(writers)
        with self._reporting("cannot write the results"), staging(self.folder) as new:
            for name, write in writers.items():
                write_whole(new / name, write)
            hashes, names = {name: file_hash(new / name) for name in writers}, [*writers, *self._record_name]
            with exclusive(self.folder):
                records = read_records(self.folder)
                origins = self._in_the_way(names, records)
                outdated, lasting = self._left_over(names, records)
                origins |= outdated
                keep = self._to_keep(origins, hashes)
                if self.run:
                    text = record_text(self.run.to_dict(), {**lasting, **hashes})
                    write_whole(new / names[-1], lambda path: path.write_text(text, encoding="utf-8"))
                kept = move_in(new, names, origins.keys() - keep, keep)
        if removed := sorted(outdated.keys() - keep):
            tell(f"Removed {quoted(removed)} from {self.folder}: only the earlier run wrote that.")
        if keep:
            self._say_kept(keep, kept, records)

    @property
    def _record_name(self) -> list[str]:
        return [f"{self.run.command}.run.json"] if self.run else []

    def _in_the_way(self, names: Collection[str], records: Mapping[str, RunRecord]) -> dict[str, _Origin]:
        """Return the origin of each named file that exists, and refuse the save if one must not move."""
        present = [self.folder / name for name in names if os.path.lexists(self.folder / name)]
        if inputs := [path.name for path in present if self._is_input(path)]:
            raise self._refusal(f"the results would overwrite {quoted(inputs)}, which this run reads")
        modes = {path.name: path.lstat().st_mode for path in present}
        if odd := [name for name, mode in modes.items() if not (stat.S_ISREG(mode) or stat.S_ISLNK(mode))]:
            raise self._refusal(f"cannot write the results, as a folder or a device is named {quoted(odd)}")
        origins = {path.name: self._origin(path, records) for path in present}
        for name in names:
            if (draws := draws_name(name)) in origins and not name.endswith(DRAWS):
                has_plant = b"draws:" in content(self.folder / name)
                if origins[draws] is _Origin.FOREIGN and has_plant and origins[name] is not _Origin.FOREIGN:
                    origins[draws] = (
                        _Origin.UNCHECKED if origins[name] is _Origin.UNCHECKED else _Origin.EDITED
                    )
                elif origins[draws] is _Origin.OWN and not (name in origins or self.run):
                    origins[draws] = _Origin.OTHER  # they may be the draws of a.yml, where we save a.yaml
        foreign = [name for name, origin in origins.items() if origin is _Origin.FOREIGN]
        if foreign and not self.force:
            raise self._refusal(
                f"saving would overwrite {quoted(foreign, len(foreign))}, which ppl-maint has no record of "
                "writing",
                ", or give --force (force=True in Python) to have what is there renamed",
            )
        return origins

    def _origin(self, path: Path, records: Mapping[str, RunRecord]) -> _Origin:
        command = self.run.command if self.run else ""
        if path.name in self._record_name:
            if not (record := records.get(command)):
                return _Origin.FOREIGN
            usual = {key: record.provenance.get(key) for key in Provenance(command).to_dict()}
            as_saved = content(path).splitlines() == record_text(usual, record.files).encode().splitlines()
            return _Origin.OWN if as_saved else _Origin.EDITED
        listed = {
            name: record.files[path.name] for name, record in records.items() if path.name in record.files
        }
        digest = file_hash(path) if listed and not path.is_symlink() else None
        if authors := {name for name in listed if listed[name] == digest}:
            return _Origin.OWN if authors == {command} else _Origin.OTHER
        if (checksum := signature(path)) and not path.is_symlink():
            return _Origin.OTHER if self.run else _Origin.OWN
        if listed or checksum is not None:
            return _Origin.EDITED
        return _Origin.UNCHECKED if self.looks_saved(path) else _Origin.FOREIGN

    def _left_over(
        self, names: Collection[str], records: Mapping[str, RunRecord]
    ) -> tuple[dict[str, _Origin], dict[str, str]]:
        """Return the command's earlier files that this save does not write.

        The first result has the origins of the files to remove, and the second the hashes of those that stay.
        """
        if not (self.run and (earlier := records.get(self.run.command))):
            return {}, {}
        # Only names that the command can write are considered, whatever else a record may list.
        left = {name: earlier.files[name] for name in self.run.may_write & earlier.files.keys() - {*names}}
        paths = [self.folder / name for name in left if (self.folder / name).is_file()]
        # The files stay if this save is part of the same result, as in `study.fit.save`, or if it read one.
        if earlier.provenance == self.run.to_dict() or any(map(self._is_input, paths)):
            return {}, left
        others = {name for record in records.values() if record is not earlier for name in record.files}
        origins = {path.name: self._origin(path, records) for path in paths}
        return {
            name: origin
            for name, origin in origins.items()
            if origin is _Origin.OWN or (origin is _Origin.EDITED and name not in others)
        }, {}

    def _to_keep(
        self, origins: Mapping[str, _Origin], hashes: Mapping[str, str | None]
    ) -> dict[str, _Origin]:
        """Return the files to rename, which would otherwise be lost. A plant and its draws stay together."""
        keep: dict[str, _Origin] = {}
        for name, origin in origins.items():
            same = name in hashes and hashes[name] == file_hash(self.folder / name)
            if origin is not _Origin.OWN and (not same or (self.folder / name).is_symlink()):
                keep[name] = origin
        for name in origins:
            draws = self.folder / draws_name(name)
            either = draws.is_file() and (name in keep or draws.name in keep)
            if either and b"draws:" in content(self.folder / name) and not self._is_input(draws):
                keep = dict.fromkeys((name, draws.name), _Origin.PAIRED) | keep
        return keep

    def _say_kept(
        self, keep: Mapping[str, _Origin], kept: list[str], records: Mapping[str, RunRecord]
    ) -> None:
        groups = {origin: [name for name in sorted(keep) if keep[name] is origin] for origin in _Origin}
        what = " and ".join(f"{quoted(names, 20)} ({key.value})" for key, names in groups.items() if names)
        message = f"In {self.folder}, {what} had to make way. Nothing is lost: see {quoted(kept, 20)}."
        for command, record in records.items():
            if record.files.keys() & groups[_Origin.OTHER] and f"{command}.run.json" not in self._record_name:
                message += f" The other files of `{command}` are still from its earlier run."
        if groups[_Origin.EDITED] or groups[_Origin.UNCHECKED]:
            warn(message)
        else:  # The user asked for this, so it must not stop a program that turns warnings into errors.
            tell(f"Warning: {message}")

    def _is_input(self, path: Path) -> bool:
        for source in self.run.paths if self.run else ():
            with suppress(OSError):
                if path.samefile(source):
                    return True
        return False

    def _refusal(self, fault: str, remedy: str = "") -> InputError:
        if self.run:
            return InputError(f"--out {self.folder}: {fault}. Name another folder{remedy}.")
        return InputError(f"Cannot write the plant in {self.folder}: {fault}. Name another file{remedy}.")

    @contextmanager
    def _reporting(self, fault: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            name = f": {Path(error.filename).name}" if isinstance(error.filename, str) else ""
            remedy = ", or close any program that has the file open" * isinstance(error, PermissionError)
            raise self._refusal(f"{fault} ({error.strerror or error}{name})", remedy) from None
