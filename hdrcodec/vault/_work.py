"""What workers do with one file: store it, check it or restore it. Each task's `details` is its entry."""

from __future__ import annotations

import errno
import hashlib
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path

import hdrcodec
from hdrcodec._batch.task import Outcome, Task
from hdrcodec._files.failure import Failure, blame
from hdrcodec._files.inputs import restore_file
from hdrcodec._files.job import FileJob, Result, Settings, run_job
from hdrcodec._files.permissions import new_group
from hdrcodec._model.encode_options import EncodeOptions
from hdrcodec._model.errors import DamagedError, OptionError
from hdrcodec._system.atomic import atomic_output
from hdrcodec.vault._access import widest_mode
from hdrcodec.vault._contents import hash_of
from hdrcodec.vault._manifest import Entry
from hdrcodec.vault._tree import apply_metadata, describe, metadata_differences

HOW_TO_REPLACE = "--force (overwrite=True) replaces it"
_BLOCK = 1 << 20
_FULL = (errno.ENOSPC, errno.EDQUOT)


def code_task(options: EncodeOptions, task: Task, settings: Settings) -> Outcome:
    """Store a picture as an exact JPEG, once that has given its bytes back."""
    from hdrcodec._reader.master import Master

    entry, data = task.details, b""

    def encode(_: FileJob) -> Result:
        nonlocal data
        data = hdrcodec.encode_file(
            task.source,
            exact=True,
            max_bytes=settings.max_bytes,
            threads=settings.threads,
            effort=options.effort,
            frame=options.frame,
            exposure=task.exposure,
        )
        return Result()

    _check_unchanged(task.source, entry)
    job = FileJob(task.source, None, settings)
    notes = run_job(encode, job).notes
    digest = hash_of(task.source)
    if hashlib.sha256(restore_file(data, job)).hexdigest() != digest:
        raise Failure(task.source, "its JPEG does not give the same bytes back")
    master = Master(data, settings.max_bytes)
    entry = entry._replace(storage="carried" if master.is_carried else "coded", sha256=digest)
    if master.head.source_format == "exr" and not master.is_carried:
        from hdrcodec._formats.exr.uncompressed import uncompressed_size

        with suppress(OptionError):
            entry = entry._replace(uncompressed_size=uncompressed_size(master.head, master.metadata()))
    return _store(task, entry, [data])._replace(notes=tuple(notes))


def copy_task(task: Task, settings: Settings) -> Outcome:
    """Store a file as it is."""
    _check_unchanged(task.source, task.details)
    return _store(task, task.details, _blocks(task.source))


def _store(task: Task, entry: Entry, blocks: Iterable[bytes]) -> Outcome:
    """The outcome's `info` has the finished entry, or else says that the disk is full."""
    assert task.partner
    output = task.partner
    try:
        with blame(output):
            widest = widest_mode(entry, new_group(output)) & ~task.exposed_bits
            _make_way(output)
            with atomic_output(output, overwrite=True, widest_mode=widest) as file:
                digest = _copy(blocks, file.write)
                size = file.tell()
                _check_unchanged(task.source, entry)
    except Failure as failure:
        if getattr(failure.__cause__, "errno", None) not in _FULL:
            raise
        return Outcome("failed", task.source, reason=str(failure), info={"full": failure.cause})
    with suppress(OSError):  # These serve only if the manifest is lost, and some disks keep neither.
        os.utime(output, ns=(entry.mtime, entry.mtime))
        if entry.mode & 0o111:
            mode = stat.S_IMODE(output.stat().st_mode)
            output.chmod(mode | mode >> 2 & entry.mode & widest & 0o111)
    entry = entry._replace(sha256=entry.sha256 or digest, stored_size=size, stored_sha256=digest)
    return Outcome("done", task.source, output, info={"entry": entry})


def _check_unchanged(source: Path, entry: Entry) -> None:
    with blame(source):
        status = source.lstat()
    if (status.st_size, status.st_mtime_ns, status.st_ctime_ns) != (entry.size, entry.mtime, entry.ctime):
        raise Failure(source, "changed during the run; archive again once it is complete")


def _blocks(path: Path) -> Iterator[bytes]:
    def read(step: Callable[[], bytes]) -> bytes:
        with blame(path):
            return step()

    with blame(path):
        file = path.open("rb")
    with file:
        yield from iter(partial(read, partial(file.read, _BLOCK)), b"")


def _copy(blocks: Iterable[bytes], write: Callable[[bytes], object]) -> str:
    digest = hashlib.sha256()
    for block in blocks:
        digest.update(block)
        write(block)
    return digest.hexdigest()


def _make_way(output: Path) -> None:
    """Remove a link, pipe or device, which writing would follow instead of replacing."""
    if output.is_symlink() or (output.exists() and not output.is_file()):
        output.unlink()


def hash_task(task: Task, settings: Settings) -> Outcome:
    return Outcome("done", task.source, info={"sha256": hash_of(task.source)})


def check_task(task: Task, settings: Settings) -> Outcome:
    """Hash a stored file, and decode it if it is the right one."""
    entry, digest = task.details, hash_of(task.source)
    if digest == entry.stored_sha256 and entry.storage != "plain":
        _original(task.source, entry, settings)
    return Outcome("done", task.source, info={"sha256": digest})


def _original(stored: Path, entry: Entry, settings: Settings) -> bytes:
    try:
        data = restore_file(stored, FileJob(stored, None, settings))
    except DamagedError as error:
        raise Failure(stored, f"{error}; `hdrcodec decode --salvage` may save part of it") from error
    if hashlib.sha256(data).hexdigest() != entry.sha256:
        raise Failure(stored, f"holds another file than {entry.path}")
    return data


def restore_task(task: Task, settings: Settings) -> Outcome:
    """Write an original, unless it is there. With `task.is_output`, a file that differs is replaced."""
    assert task.partner
    entry, output = task.details, task.partner
    with blame(output):
        found = describe(str(output), entry.path, {}) if os.path.lexists(output) else None
        is_same = found and found.kind == "file" and found.size == entry.size
        is_same = is_same and hash_of(output) == entry.sha256
        check_replaceable(output, found, allowed=bool(is_same) or task.is_output)
    # Another name of the file may lie outside the target, where nothing must change.
    is_shared = found and found.hard_link and (not entry.hard_link or metadata_differences(found, entry))
    if is_written := bool(not is_same or is_shared):
        is_plain = entry.storage == "plain"
        blocks = _blocks(task.source) if is_plain else [_original(task.source, entry, settings)]
        with blame(output):
            if found:
                _make_way(output)
            with atomic_output(output, overwrite=bool(found), widest_mode=0o600) as file:
                if _copy(blocks, file.write) != entry.sha256:
                    raise Failure(task.source, "was altered: its SHA-256 is not the one recorded")
    with blame(output):
        info = {"has_owner": apply_metadata(output, entry), "is_written": is_written}
    return Outcome("done", task.source, output, info=info)


def check_replaceable(place: Path, found: Entry | None, *, allowed: bool) -> None:
    if found and found.kind == "folder":
        raise Failure(place, "is a folder, which is never replaced")
    if found and not allowed:
        raise Failure(place, f"differs from what the vault holds; {HOW_TO_REPLACE}")
