"""The target for a vault's manifest and journal, and its seeds."""

import io
import os
import zlib
from collections.abc import Iterator

from fuzz import build
from hdrcodec.vault._manifest import entry_line, manifest_lines, parse_journal, parse_manifest

_CRC_START = b',"crc":"'


def manifest(case: bytes) -> None:
    """A case is lines without their CRCs. Its entries stay in their trees, and survive being rewritten."""
    parse_manifest(io.BytesIO(case))
    lines = [b'%s%s%08x"}\n' % (line, _CRC_START, zlib.crc32(line)) for line in case.split(b"\n")]
    entries = list(parse_manifest(lines).entries.values())
    for entry in (*entries, *parse_journal(lines)):
        for path in entry.path, entry.stored or ".":
            assert os.path.normpath(f"/top/{path}") == ("/top" if path == "." else f"/top/{path}")
            assert "\0" not in path
        assert list(parse_journal([entry_line(entry)])) == [entry]
    again = parse_manifest(manifest_lines(entries))
    assert list(again.entries.values()) == entries
    folders = {f"/{entry.path}" for entry in entries if entry.kind == "folder"} | {"/"}
    assert again.damage or all(os.path.dirname(f"/{entry.path}") in folders for entry in entries)  # noqa: PTH120


def seeds() -> Iterator[bytes]:
    path = build.ROOT / "bitstream-spec" / "conformance" / "vault" / "hdrcodec-manifest.jsonl"
    lines = [line.rpartition(_CRC_START)[0] for line in path.read_bytes().splitlines()]
    yield b"\n".join(lines)
    yield from (b"\n".join([*lines[:2], line]) for line in lines[2:])
    yield b'{"kind":"pending","path":"a","stored":"a.jpg"\n{"kind":"omitted","path":"b","reason":"c"'
