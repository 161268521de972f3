"""Tells a vault from other folders, so that only `archive` writes to one."""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from hdrcodec._files.failure import Failure

MANIFEST = "hdrcodec-manifest.jsonl"
JOURNAL = "hdrcodec-journal.jsonl"
SUMS = "SHA256SUMS"


def is_vault(folder: Path) -> bool:
    """Whether a folder is a vault, even an unfinished one or one that has lost its manifest."""
    if os.path.lexists(folder / MANIFEST) or os.path.lexists(folder / JOURNAL):
        return True
    with suppress(OSError):
        if (folder / SUMS).is_file():
            with (folder / SUMS).open("rb") as file:
                return file.readline(200).endswith(f"  {MANIFEST}\n".encode())
    return False


def vault_around(path: Path) -> Path | None:
    """The nearest vault that is `path` or holds it, once links are resolved. `path` need not exist."""
    real = Path(os.path.realpath(path))
    return next(filter(is_vault, (real, *real.parents)), None)


def check_outside_vaults(output: Path, *, allowed: Path | None = None) -> None:
    """Refuse an output that would add to a vault or replace a stored file, which may be the only copy."""
    vault = vault_around(output)
    if vault and allowed and vault == Path(os.path.realpath(allowed)):
        vault = vault_around(vault.parent) if vault != vault.parent else None
    if vault:
        raise Failure(output, f"writing here would alter the vault {vault}; name an output outside it")
