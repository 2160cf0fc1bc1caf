"""Writing results so that nothing finished is ever lost.

Each run goes whole into a file of its own in OUT.h5.work/runs. Now and then, and at the end, these
pending files are merged into a new results file, which replaces the old one in a single step.
Windows refuses that step while a viewer holds the file open, and the runs then wait for the next
merge.
"""

import hashlib
import io
import json
import logging
import os
import shutil
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import h5py
from filelock import FileLock, Timeout

from beamsmith.common.disk import FileInUse, discard, make_folder, replacing, retried
from beamsmith.common.errors import InputError, StorageError
from beamsmith.common.plain import to_json
from beamsmith.contracts.records import Key
from beamsmith.results.layout import Header, Source, open_results, run_groups
from beamsmith.results.merging import merge, relabel

# HDF5 recovers badly from a full disk, so a file of up to 256 MiB is put together in memory.
_IN_MEMORY_BYTES = 2**28
# A merge copies the whole file, so it is done at most this often. Pending runs are already safe.
_MERGE_SECONDS = 60.0
_HEADER_FILE = "header.json"
_log = logging.getLogger("beamsmith")


class Stored(NamedTuple):
    """What planning needs to know of a stored run."""

    status: str
    settings: dict[str, Any]
    has_failures: bool
    """Whether a design of its search, or a trial of its tolerance analysis, failed."""


def work_folder(path: Path) -> Path:
    """The folder for a results file's lock, pending runs, journals and solver files."""
    return Path(f"{path}.work")


def pending_files(path: Path) -> list[Path]:
    """The finished runs that are not yet in the results file."""
    return _run_files(work_folder(path) / "runs")


def unfinished_files(path: Path) -> list[Path]:
    """The latest state of each costly run that is under way, or was cut short."""
    return _run_files(work_folder(path) / "unfinished")


def _run_files(folder: Path) -> list[Path]:
    try:
        return sorted(folder.glob("*.h5"))
    except OSError:  # the folder has just gone, or the name is no good
        return []


def pending_header(path: Path) -> Header | None:
    """The header that the results file is due to get, if it was in use when the study began."""
    with suppress(OSError, ValueError, TypeError):
        return Header(**json.loads((work_folder(path) / _HEADER_FILE).read_bytes()))
    return None


def digest(*parts: object) -> str:
    """A file name that stands for any labels."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


class Store:
    """The one writer of a results file. Use it as a context, which holds the file's lock."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).resolve()
        self.folder = work_folder(self.path)
        self._lock = FileLock(self.folder / "lock", timeout=0)
        self._next_merge = time.monotonic() + _MERGE_SECONDS
        self._header: Header | None = None
        self._header_in_file: Header | None = None
        self._in_use: FileInUse | None = None

    def __enter__(self) -> "Store":
        try:
            self._check_path()
            make_folder(self.folder)
            self._lock.acquire()
        except Timeout:
            raise InputError(
                f"another command is writing {self.path}: wait for it, or choose another output"
            ) from None
        except OSError as error:
            raise InputError(f"cannot write {self.path}: {error.strerror}") from None
        return self

    def _check_path(self) -> None:
        if not self.path.parent.is_dir():
            raise InputError(f"cannot write {self.path}: there is no folder {self.path.parent}")
        if not self.path.exists():
            return
        if not self.path.is_file():
            raise InputError(f"cannot write {self.path}: it is a folder or a device, not a file")
        if not (self.path.stat().st_mode & 0o222 and os.access(self.path, os.W_OK)):
            raise InputError(f"cannot write {self.path}: it is read-only")
        if self._exists():
            try:
                with open_results(self.path):
                    pass
            except InputError as error:
                raise InputError(f"{error}. It is left as it is; choose another output") from None

    def _exists(self) -> bool:
        return self.path.exists() and self.path.stat().st_size > 0

    def __exit__(self, *_: object) -> None:
        if self._in_use:
            _log.warning(
                f"warning: {self.path} is not up to date: {self._in_use.strerror}. The new runs are"
                f" safe in {self.folder}, where beamsmith reads them, so keep that folder. Close"
                " the file, and the same command moves them in"
            )
        for partial_file in self.folder.glob("*.part"):  # left by a command that was killed
            discard(partial_file)
        folders = [self.folder / name for name in ("runs", "journals", "unfinished", "files")]
        for folder in (*self.folder.glob("files/*"), *folders):
            with suppress(OSError):  # only an empty folder goes
                folder.rmdir()
        # Another command that locks the unlinked file sees that it has no name, and tries again.
        lock, refused = self.folder / "lock", False
        try:
            lock.unlink()
        except OSError as error:
            refused = isinstance(error, PermissionError)
        self._lock.release()
        if refused:  # Windows deletes it only when nobody has it open, so no other command loses it
            with suppress(OSError):
                lock.unlink()
        with suppress(OSError):
            self.folder.rmdir()

    def stored(self) -> dict[Key, Stored]:
        """Every run that has been stored, merged or not."""
        found = self._contents(self.path) if self._exists() else {}
        for file in pending_files(self.path):
            try:
                found |= self._contents(retried(file.read_bytes))
            except InputError:
                file.unlink()  # only a failing disk leaves one unreadable; the run is done again
        return found

    @staticmethod
    def _contents(source: Source) -> dict[Key, Stored]:
        with open_results(source) as file:
            return {
                key: Stored(
                    group.attrs["status"], json.loads(group.attrs["settings"]), _has_failures(group)
                )
                for key, group in run_groups(file)
            }

    def add(self, key: Key, image: bytes) -> None:
        """Keep a finished run."""
        file = self._run_file(key)
        with self._writing():
            make_folder(file.parent)
            with replacing(file, self.folder / "run.part") as stream:
                stream.write(image)
        if time.monotonic() > self._next_merge:
            self.merge_pending()

    def add_unfinished(self, key: Key, image: bytes) -> None:
        """Keep the latest state of a run. The run's own thread may call this."""
        file = self._run_file(key, "unfinished")
        with self._writing():
            make_folder(file.parent)
            with replacing(file, self.folder / f"{file.stem}.part") as stream:
                stream.write(image)

    def drop_unfinished(self, key: Key) -> None:
        """Forget that state, once the run is done."""
        discard(self._run_file(key, "unfinished"))

    def relabel(self, labels: Mapping[Key, str]) -> None:
        """Move runs that are in the results file under other problem labels."""
        with self._writing():
            if self._found_header():
                self._rewrite(partial(relabel, labels=labels))

    def check_replaceable(self) -> None:
        """Refuse now if old runs could not be dropped later, because the file is in use."""
        self.relabel({})

    def merge_pending(self, header: Header | None = None, drop: Collection[Key] = ()) -> None:
        """Bring the finished runs into the results file, with a new header or some runs dropped.

        If the file is in use they stay pending, unless old runs must make way for them.
        """
        began = time.monotonic()
        self._header = header or self._header or pending_header(self.path)
        with self._writing():
            try:
                self._merge_pending(drop)
            except FileInUse as error:
                if drop or not self._exists():
                    raise
                self._in_use = error
                if header:
                    with replacing(self.folder / _HEADER_FILE, self.folder / "run.part") as stream:
                        stream.write(to_json(vars(header)).encode())
            else:
                self._in_use = None
                discard(self.folder / _HEADER_FILE)
        now = time.monotonic()
        # Merging a large file then takes about 2 % of the time at most.
        self._next_merge = now + max(_MERGE_SECONDS, 50 * (now - began))

    def _merge_pending(self, drop: Collection[Key]) -> None:
        found = self._found_header()
        for key in drop:
            retried(partial(self._run_file(key).unlink, missing_ok=True))
        pending = pending_files(self.path)
        header = None if found == self._header else self._header  # a deleted file needs it again
        if not (pending or drop or header):
            return

        def change(file: h5py.File) -> None:
            if header:
                header.write(file)
                self._header = Header.read(file)
            merge(file, pending, drop)

        self._rewrite(change, extra_bytes=sum(each.stat().st_size for each in pending))
        self._header_in_file = self._header or found
        for each in pending:
            discard(each)

    def _run_file(self, key: Key, folder: str = "runs") -> Path:
        return self.folder / folder / f"{digest(*key)}.h5"

    def _found_header(self) -> Header | None:
        """That of the file as it is now, which must still be this study's."""
        if not self._exists():
            return None
        retried(partial(_read_a_byte, self.path))  # a file that is locked is not a foreign one
        with suppress(InputError), open_results(self.path) as file:
            found = Header.read(file)
            if self._header_in_file in (None, found):
                self._header_in_file = found
                return found
        raise StorageError(
            f"{self.path} was replaced while the study ran, and is left as it is. The new runs are"
            f" safe in {self.folder}: move that file away, and the same command carries on"
        )

    def edit(self, change: Callable[[h5py.File], None]) -> None:
        """Apply a change to a copy of the results file, which then takes its place.

        If the file is in use this only warns, so that the caller can still hand over its outcome.
        """
        with self._writing():
            try:
                self._rewrite(change)
            except FileInUse as error:
                _log.warning(f"warning: this is not stored in {self.path}: {error.strerror}")

    def _rewrite(self, change: Callable[[h5py.File], None], extra_bytes: int = 0) -> None:
        exists = self._exists()
        small = extra_bytes + (self.path.stat().st_size if exists else 0) < _IN_MEMORY_BYTES
        with replacing(self.path, self.folder / "results.part") as stream:
            memory = io.BytesIO()
            image: IO[bytes] = memory if small else stream
            if exists:
                with self.path.open("rb") as old:
                    shutil.copyfileobj(old, image)
            with h5py.File(image, "r+" if exists else "w") as file:
                change(file)
            stream.write(memory.getbuffer())

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except FileInUse as error:
            raise StorageError(
                f"cannot write {self.path}: {error.strerror}. The runs that finished before are"
                " safe; close it, and give the same command again"
            ) from None
        except OSError as error:
            raise StorageError.of(self.path, error) from None


def _has_failures(run: h5py.Group) -> bool:
    trials = run.get("tolerance", {}).values()
    return bool(run.attrs["failures"]) or any(each["failed"][()].any() for each in trials)


def _read_a_byte(path: Path) -> None:
    with path.open("rb") as stream:
        stream.read(1)
