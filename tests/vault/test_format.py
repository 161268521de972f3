"""The format of vault.md, pinned by the conformance vault and by a reader written from that text."""

import base64
import hashlib
import json
import os
import re
import shutil
import zlib
from pathlib import Path
from urllib.parse import unquote_to_bytes

import pytest
from cli.running import fails
from hypothesis import given, settings
from hypothesis import strategies as st
from vault.shows import IS_ROOT, MANIFEST, contents, failures, state, write_odd

import hdrcodec
from hdrcodec import vault
from hdrcodec.vault import _names as names
from hdrcodec.vault._manifest import manifest_lines, parse_manifest

PINNED = Path(__file__).resolve().parents[2] / "bitstream-spec" / "conformance" / "vault"
LINES = (PINNED / MANIFEST).read_bytes().splitlines(keepends=True)


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def unescaped(text):
    return os.fsdecode(re.sub(rb"%[0-9A-F]{2}", lambda found: unquote_to_bytes(found[0]), text.encode()))


def read_by_the_specification(top):
    """The entries by path, once every checksum has been checked."""
    lines = [line + b"\n" for line in Path(top, MANIFEST).read_bytes().split(b"\n")[:-1]]
    first, *entries, last = objects = list(map(json.loads, lines))
    assert [each["crc"] for each in objects] == [f"{zlib.crc32(line[:-19]):08x}" for line in lines]
    assert (first["format"], first["version"]) == ("hdrcodec-vault", 1)
    assert (last["entries"], last["sha256"]) == (len(entries), sha256(b"".join(lines[:-1])))
    sums = {MANIFEST: sha256(b"".join(lines))}
    for each in filter(lambda each: each["kind"] == "file", entries):
        data = Path(top, each["stored"]).read_bytes()
        assert (len(data), sha256(data)) == (each["stored_size"], each["stored_sha256"])
        data = data if each["storage"] == "plain" else hdrcodec.restore(data)
        assert (len(data), sha256(data)) == (each["size"], each["sha256"])
        sums[each["stored"]] = each["stored_sha256"]
    assert (
        Path(top, "SHA256SUMS").read_bytes() == "".join(f"{sums[name]}  {name}\n" for name in sums).encode()
    )
    return {unescaped(each["path"]): each for each in entries}


def assert_describes(entries, top):
    found, first_names = state(top), {}
    assert entries.keys() == found.keys()
    for path, each in entries.items():
        content, (mode, uid, gid, time), xattrs, first_name = found[path]
        assert content == (each.get("sha256") or unescaped(each.get("target", "")) or False)
        assert divmod(time, 10**9) == tuple(each["mtime"])
        assert xattrs == {
            unescaped(key): base64.b64decode(data) for key, data in each.get("xattrs", {}).items()
        }
        assert first_names.setdefault(each.get("hard_link", path), first_name) == first_name
        assert not IS_ROOT or (f"{mode & 0o7777:04o}", uid, gid) == (each["mode"], each["uid"], each["gid"])


def test_the_conformance_vault_restores_for_ever():
    assert (
        sha256((PINNED / "SHA256SUMS").read_bytes())
        == "cb0fc2ec2174b6ea7b1f426d7aca755a8b69cb97bd73726b393a8c7b005aedef"
    )
    vault.verify(PINNED)
    vault.restore(PINNED, "back")
    assert_describes(read_by_the_specification(PINNED), "back")
    assert list(manifest_lines(parse_manifest(LINES).entries.values())) == LINES

    shutil.copytree(PINNED, "bare", ignore=lambda *_: [MANIFEST, "SHA256SUMS"])
    assert len(failures(vault.restore, "bare", "files")) == 1
    assert contents("back").items() - contents("files").items() == {
        (name, contents("back")[name]) for name in ("latest", "shot/held.exr")
    }
    vault.archive("back", "again")
    assert contents("again").keys() == contents(PINNED).keys()


def test_a_new_vault_follows_the_specification():
    write_odd("show")
    vault.archive("show", "vault")
    assert_describes(read_by_the_specification("vault"), "show")


def sealed(objects):
    """A manifest whose checksums are right."""

    def line(fields):
        start = json.dumps({key: value for key, value in fields.items() if key != "crc"}).encode()[:-1]
        return start + b',"crc":"%08x"}\n' % zlib.crc32(start)

    lines = list(map(line, objects))
    return [*lines, line({"entries": len(lines) - 1, "sha256": sha256(b"".join(lines))})]


def with_entry(**changes):
    objects = list(map(json.loads, LINES[:-1]))
    plain = next(each for each in objects if each.get("storage") == "plain")
    fields = {key: value for key, value in (plain | {"path": "new"} | changes).items() if value is not None}
    return sealed([*objects, fields])


@pytest.mark.parametrize(
    "changes",
    [
        *(
            {"path": path}
            for path in ("", ".", "..", "/a", "a/", "%2E%2E/a", "a%00", "latest/a", "no/a", "shot")
        ),
        *({"stored": path} for path in ("../a", "/a", ".", "SHA256SUMS", 5, "\ud800")),
        *({"size": size} for size in (None, -1, 1.0, True, 2**63, 1)),
        *({"mtime": time} for time in (5, [1], [1, 10**9], [1, -1])),
        *({"xattrs": each} for each in ([], {"a": "!"}, {"": ""})),
        *({"kind": kind} for kind in ("pending", "device", "symlink", [])),
        {"mode": "644"},
        {"uid": 2**32},
        {"sha256": "A" * 64},
        {"storage": "zip"},
    ],
    ids=ascii,
)
def test_an_entry_that_breaks_a_rule_is_damage(changes):
    assert parse_manifest(with_entry(**changes)).damage == f"is damaged at line {len(LINES)}"


def test_unknown_members_are_ignored_and_lost_or_moved_lines_are_noticed():
    assert not parse_manifest(with_entry(colour="red")).damage
    for index in range(len(LINES)):
        assert parse_manifest(LINES[:index]).damage
        assert parse_manifest(LINES[:index] + LINES[index + 1 :]).damage
        assert parse_manifest([*LINES, LINES[index]]).damage
    assert parse_manifest([*LINES[:2], LINES[3], LINES[2], *LINES[4:]]).damage


@pytest.mark.parametrize("line", ["verify vault", "restore vault back", "archive show vault"])
def test_a_later_version_asks_for_a_newer_release_and_is_left_alone(show, line):
    Path("vault", MANIFEST).write_bytes(b"".join(sealed([{"format": "hdrcodec-vault", "version": 2}])))
    assert "version 2 needs a newer release" in fails(*line.split())
    with pytest.raises(hdrcodec.UnsupportedError):
        vault.verify("vault")


PIECES = [b"%", b"~", b"=", b"1", b"A", b"a", b".", b".jpg", b"\xe9", b"\xc3\xa9", b":", b"CON", b"x" * 120]
NAMES = st.lists(st.sampled_from(PIECES), min_size=1, max_size=6).map(
    lambda each: os.fsdecode(b"".join(each))
)


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(st.lists(st.tuples(NAMES.filter(names.is_inside), st.booleans()), max_size=8))
def test_stored_names_differ_fit_and_lead_back(wanted):
    giver, seen = names.StoredNames([]), set()
    for name, coded in wanted * 2:
        assert names.unescape(names.escape(name)) == name
        stored = giver.take(".", name, coded=coded)
        assert len(stored.encode()) <= 255 and stored.lower() not in seen
        seen.add(stored.lower())
        if len(name) < 200:
            assert names.original_name(stored)[0] == name + ".jpg" * coded
