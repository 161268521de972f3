"""Add the cases that the corpus lacks, and bring the manifest up to date. Needs hdrcodec and cjpeg.

A valid file, once listed, is never written again, and its hashes stay as they are. An invalid file is made
anew if it is deleted.
"""

import json
import sys
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from generator import assembled_cases, encoded_cases, features, invalid_cases
from generator.sources import Valid, canonical, sha256

Entry = dict[str, Any]


def add_valid(corpus: Path, listed: list[Entry], cases: Iterable[Valid]) -> list[Entry]:
    """The listed entries with fresh features, then those of the cases that were not yet there."""
    entries = {entry["file"]: entry for entry in listed}
    for name, entry in entries.items():
        if not (corpus / name).is_file() or sha256((corpus / name).read_bytes()) != entry["file_sha256"]:
            sys.exit(f"{name} is missing or changed; restore it from version control")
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


def add_invalid(corpus: Path) -> list[Entry]:
    entries = []
    for section, case in invalid_cases.cases():
        name = f"invalid/{case.name}.jpg"
        if not (corpus / name).exists():
            (corpus / name).write_bytes(case.data)
        entries.append(
            {
                "file": name,
                "section": section,
                "reason": case.reason,
                "hdrcodec_says": case.symptom,
                "file_sha256": sha256((corpus / name).read_bytes()),
            }
        )
    return entries


def main() -> None:
    corpus = Path(__file__).resolve().parent
    path = corpus / "manifest.json"
    listed = json.loads(path.read_text(encoding="utf-8"))["valid"]
    valid = add_valid(corpus, listed, chain(encoded_cases.cases(), assembled_cases.cases()))
    invalid = add_invalid(corpus)
    path.write_text(json.dumps({"valid": valid, "invalid": invalid}, indent=1) + "\n", encoding="utf-8")
    print(
        f"{len(valid)} valid files, {len(valid) - len(listed)} of them new, and {len(invalid)} invalid ones"
    )


if __name__ == "__main__":
    main()
