"""The original file in a JPEG that holds one."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import hdrcodec
from hdrcodec._cli.failure import blame
from hdrcodec._cli.job import Job


def restore_file(data: Path | bytes, job: Job, label: str = "decoding") -> bytes:
    """Its bytes, which match their hash."""
    progress = job.progress.stage(label)
    return hdrcodec.restore(data, job.options.threads, max_bytes=job.options.max_bytes, progress=progress)


def is_promised(facts: dict[str, Any]) -> bool:
    """Whether the JPEG stands for the file itself, and does not merely happen to carry it."""
    return bool(facts["source"] and (facts["source"]["exact"] or facts["source"]["kind"]))


def holds(facts: dict[str, Any], path: Path) -> bool:
    """Whether the JPEG lists this file's hash."""
    if not facts["source"]:
        return False
    with blame(path), path.open("rb") as file:
        return bool(hashlib.file_digest(file, "sha256").hexdigest() == facts["source"]["sha256"])


def how_stored(facts: Mapping[str, Any]) -> str:
    """In words, or nothing for samples alone."""
    if facts["stored"] == "carried":
        return f"carried whole ({kind})" if (kind := facts["source"]["kind"]) else "carried whole"
    return "byte for byte" if facts["source"] else ""
