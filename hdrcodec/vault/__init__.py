"""Archive a whole tree as a vault, check it, and restore it. docs/archive.md describes what is kept.

Each function does all that it can. It then returns a `Report`, or raises a `VaultError` that holds one if
anything failed. Files are taken one at a time, each on all cores, unless `scheduler` names a Dask cluster.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from hdrcodec._files.failure import Failure
from hdrcodec._model.errors import HdrCodecError, OptionError
from hdrcodec._model.limits import DEFAULT_MAX_BYTES
from hdrcodec.vault._report import Report, Run, VaultError

__all__ = ["Report", "VaultError", "archive", "restore", "verify"]

_Name = str | os.PathLike[str]
_Progress = Callable[[str, float, float], None]


def archive(
    source: _Name,
    vault: _Name,
    *,
    overwrite: bool = False,
    prune: bool = False,
    effort: int = 2,
    threads: int | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
    scheduler: str | None = None,
    progress: _Progress | None = None,
) -> Report:
    """Store everything under `source` in `vault`. Call it again to resume, or to add new files.

    Args:
        source: A folder.
        vault: A new or empty folder, or a vault of this source.
        overwrite: Replace what has changed in the source. Otherwise the vault keeps it, and the run fails.
        prune: Drop what is gone from the source. Otherwise the vault keeps it, with a note.
        effort: As for `hdrcodec.encode`.
        threads: The default is every core.
        max_bytes: A picture with more bytes of samples is stored as a plain copy.
        scheduler: The address of a Dask cluster whose workers see the same paths.
        progress: Called with the name of a stage, the work done in it, and its total.

    Raises:
        VaultError: Something could not be archived, the disk filled up, or the folders overlap.
        UnsupportedError: The vault is from a later release.
        OSError: The source or the vault as a whole cannot be used.
    """
    from hdrcodec._model.options import switch
    from hdrcodec.vault import _archiving

    prune = switch("prune", prune)
    run = _run(overwrite, threads, max_bytes, scheduler, progress)
    paths = _path(source), _path(vault)
    return _reported(run, lambda: _archiving.archive(run, *paths, prune=prune, effort=effort))


def verify(
    vault: _Name,
    source: _Name | None = None,
    *,
    threads: int | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
    scheduler: str | None = None,
    progress: _Progress | None = None,
) -> Report:
    """Check that a vault is complete, and that every file in it gives back its original.

    Args:
        vault: The vault.
        source: A tree that must be just what `restore` would give, in bytes and metadata.

    The other arguments and errors are those of `archive`.

    Raises:
        VaultError: A file is missing, extra, swapped or altered, or differs from the source.
    """
    from hdrcodec.vault import _verifying

    run = _run(False, threads, max_bytes, scheduler, progress)
    return _reported(
        run, lambda: _verifying.verify(run, _path(vault), None if source is None else _path(source))
    )


def restore(
    vault: _Name,
    target: _Name,
    paths: _Name | Iterable[_Name] = (),
    *,
    overwrite: bool = False,
    threads: int | None = None,
    max_bytes: int = DEFAULT_MAX_BYTES,
    scheduler: str | None = None,
    progress: _Progress | None = None,
) -> Report:
    """Write the original tree into the folder `target`, and nothing outside it.

    Args:
        vault: The vault.
        target: The folder that takes the place of the original's top. It is made if needed.
        paths: Only these files, folders and frame ranges, such as `shot/beauty.1001-1010.exr`.
        overwrite: Replace files that differ. Otherwise they stay, and the run fails.

    The other arguments and errors are those of `archive`.

    Raises:
        VaultError: Something could not be restored, or the manifest is damaged. All else has been written.
    """
    from hdrcodec.vault import _restoring

    run = _run(overwrite, threads, max_bytes, scheduler, progress)
    names = [paths] if isinstance(paths, str | os.PathLike) else paths
    requests = [os.fspath(name).replace(os.sep, "/") for name in names]
    return _reported(run, lambda: _restoring.restore(run, _path(vault), _path(target), requests))


def _path(name: _Name) -> Path:
    if not os.fspath(name):
        raise OptionError("a folder's name must not be empty")
    return Path(name)


def _run(
    overwrite: bool, threads: int | None, max_bytes: int, scheduler: str | None, progress: _Progress | None
) -> Run:
    from hdrcodec._batch.running import Events
    from hdrcodec._files.job import Settings
    from hdrcodec._model.options import switch, whole_number
    from hdrcodec._system.threads import thread_count

    thread_count(threads)  # A bad option must not pass for a fault of each picture.
    limit = whole_number("max_bytes", max_bytes, 1, 2**63)
    settings = Settings(threads, limit, switch("overwrite", overwrite), scheduler=scheduler, in_process=True)
    return Run(settings, Events(lambda label: partial(progress, label)) if progress else Events())


def _reported(run: Run, action: Callable[[], None]) -> Report:
    try:
        action()
    except Failure as failure:
        if isinstance(failure.__cause__, OSError | HdrCodecError) and isinstance(failure.subject, Path):
            raise failure.__cause__ from None
        run.report.failures.insert(0, str(failure))
    if run.report.failures:
        raise VaultError(run.report)
    return run.report
