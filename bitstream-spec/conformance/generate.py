"""Add the cases that the corpus lacks, and bring the manifest up to date. Needs hdrcodec and cjpeg.

A file, once listed, is never written again, and its hashes stay as they are.
"""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from generator import features
from generator.cases import Invalid, collect
from generator.sources import Valid, canonical, sha256

Entry = dict[str, Any]


def _intact(corpus: Path, listed: list[Entry]) -> dict[str, Entry]:
    entries = {entry["file"]: entry for entry in listed}
    for name, entry in entries.items():
        if not (corpus / name).is_file() or sha256((corpus / name).read_bytes()) != entry["file_sha256"]:
            sys.exit(f"{name} is missing or changed; restore it from version control")
    return entries


def add_valid(corpus: Path, listed: list[Entry], cases: Iterable[Valid]) -> list[Entry]:
    """The listed entries with fresh features, then those of the cases that were not yet there."""
    entries = _intact(corpus, listed)
    for case in cases:
        name, samples = f"valid/{case.name}.jpg", canonical(case.channels)
        if name not in entries:
            with (corpus / name).open("xb") as file:
                file.write(case.data)
            entries[name] = {
                "file": name,
                "about": case.about,
                "file_sha256": sha256(case.data),
                "samples_bytes": len(samples),
                "samples_sha256": sha256(samples),
            }
    for name, entry in entries.items():
        entry["features"] = features.survey((corpus / name).read_bytes()).present()
    return list(entries.values())


def add_invalid(corpus: Path, listed: list[Entry], cases: Iterable[Invalid]) -> list[Entry]:
    """The listed entries, then those of the cases that were not yet there."""
    entries = _intact(corpus, listed)
    for case in cases:
        name = f"invalid/{case.name}.jpg"
        if name not in entries:
            with (corpus / name).open("xb") as file:
                file.write(case.data)
            entries[name] = {
                "file": name,
                "section": case.section,
                "reason": case.reason,
                "hdrcodec_says": case.symptom,
                "file_sha256": sha256(case.data),
                **({"only_recipe": True} if case.only_recipe else {}),
            }
    return list(entries.values())


def main() -> None:
    corpus = Path(__file__).resolve().parent
    path = corpus / "manifest.json"
    manifest = json.loads(path.read_text(encoding="utf-8"))
    for kind, add in ("valid", add_valid), ("invalid", add_invalid):
        listed = manifest[kind]
        manifest[kind] = add(corpus, listed, list(collect(kind)))
        path.write_text(json.dumps(manifest, indent=1) + "\n", encoding="utf-8")
        print(f"{len(manifest[kind])} {kind} files, {len(manifest[kind]) - len(listed)} of them new")


if __name__ == "__main__":
    main()
