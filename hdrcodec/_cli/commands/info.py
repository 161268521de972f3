"""`hdrcodec info`."""

from __future__ import annotations

import json
import textwrap
from argparse import ArgumentParser
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import hdrcodec
from hdrcodec._cli import flags
from hdrcodec._cli.job import Job
from hdrcodec._files import wording
from hdrcodec._files.facts import declared_bound, how_stored, master_pixels
from hdrcodec._files.inputs import locate_coded
from hdrcodec._files.job import Result

SUMMARY = "Show what a JPEG holds: its layers, their sizes and the tone curve."
EXAMPLES = """\
  hdrcodec info desk.jpg
  hdrcodec info desk.jpg --json | jq .base_bytes
  hdrcodec info archive/ --json | jq '.files[].info.width'
"""

_Facts = Mapping[str, Any]
_SECTIONS = {
    "base_bytes": "preview",
    "trailer_bytes": "gain map",
    "residual_bytes": "residual",
    "model_bytes": "models",
    "nbc_bytes": "NBC tables",
    "metadata_bytes": "metadata",
    "source_bytes": "original",
}
_LABEL_WIDTH = 14
_MAX_KEYS = 16


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("source", type=flags.file_name, metavar="FILE.jpg", help="files or folders, or -")
    parser.usage = "%(prog)s FILE.jpg... [flags]"
    parser.set_defaults(takes_folders=True, max_memory=None, scheduler=None)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(job: Job) -> Result:
    facts = hdrcodec.info(locate_coded(job.source))
    if job.options.json:
        return Result(lines=json.dumps(facts, indent=2).splitlines())
    return Result(lines=describe(job.source, facts))


def describe(path: Path, facts: _Facts) -> list[str]:
    """The lines on one file."""
    return [str(path), *_settings(facts), "", *_sizes(facts), *_parts(facts)]


def _row(label: str, text: str) -> str:
    return f"  {label:{_LABEL_WIDTH - 2}}{text}"


def _wrapped(label: str, names: list[str]) -> list[str]:
    # Control characters are left for the terminal module to show, not taken for spaces.
    wrapper = textwrap.TextWrapper(
        79,
        initial_indent=_row(label, ""),
        subsequent_indent=" " * _LABEL_WIDTH,
        expand_tabs=False,
        replace_whitespace=False,
        break_long_words=False,
        break_on_hyphens=False,
    )
    return wrapper.wrap(", ".join(names))


def _settings(facts: _Facts) -> Iterator[str]:
    yield _row("format", f"hdrcodec version {facts['version']}, from {facts['source_format'] or 'memory'}")
    quality = f", quality {facts['quality']}" if facts["quality"] else ""
    layer = f", showing {facts['layer']}" if facts["layer"] else ""
    yield _row("preview", f"{facts['width']} x {facts['height']}{quality}{layer}")
    curve = ", ".join(f"{name} = {value:.4g}" for name, value in (facts["curve"] or {}).items())
    yield _row("tone curve", ", ".join(filter(None, (facts["tonemap"], curve))) or "none")
    yield from _wrapped("options", [f"{name} = {text}" for name, text in facts["options"].items()])
    coding = (
        f", effort {facts['effort']}, NBC {'on' if facts['nbc'] else 'off'}"
        if facts["effort"] and facts["stored"] == "coded"
        else ""
    )
    yield _row(
        "picture" if facts["lossy"] else "master", f"{wording.size(facts['sample_bytes'])} of samples{coding}"
    )
    if not (source := facts["source"]):
        yield _row("stored", "lossy: this is not the master" if facts["lossy"] else "as coded samples")
        return
    is_carried = facts["stored"] == "carried"
    yield _row(
        "stored", how_stored(facts) if is_carried else "as coded samples, with a recipe for the original"
    )
    yield _row("source", ", ".join(filter(None, (source["name"], f"{source['size']:,} bytes"))))
    yield _row("SHA-256", source["sha256"])


def _sizes(facts: _Facts) -> Iterator[str]:
    total, pixels = facts["total_bytes"], master_pixels(facts)
    absent = {"gain map": not facts["gain_map"], "original": not facts["source"]}
    sizes = {label: facts[key] for key, label in _SECTIONS.items() if not absent.get(label)}
    if (rest := total - sum(sizes.values())) > 0:
        sizes["other"] = rest
    yield _row("", f"{'bytes':>14}{'bits/pixel':>12}{'share':>8}")
    for label, count in (*sizes.items(), ("total", total)):
        yield _row(label, f"{count:14,}{8 * count / pixels:12.3f}{count / total:8.1%}")


def _parts(facts: _Facts) -> Iterator[str]:
    """Each part, with its reduced levels counted and not listed."""
    parts: list[list[_Facts]] = []
    for part in facts["parts"]:
        if parts and any(part["level"]):
            parts[-1].append(part)
        else:
            parts.append([part])
    for number, (part, *reduced) in enumerate(parts, 1):
        name = f"{part['name']}, " if part["name"] else ""
        levels = f", and {wording.counted(len(reduced), 'reduced level')}" if reduced else ""
        yield ""
        yield _row(f"part {number}", f"{name}{part['width']} x {part['height']}{levels}")
        kinds: dict[str, list[str]] = {}
        for channel in part["channels"]:
            kinds.setdefault("RGBE" if part["rgbe"] else channel["type"], []).append(_channel(channel, part))
        for kind, names in kinds.items():
            yield from _wrapped(kind, names)
        keys = part["metadata"]
        if len(keys) > _MAX_KEYS + 1:
            keys = [*keys[:_MAX_KEYS], f"and {len(keys) - _MAX_KEYS} more (see --json)"]
        yield from _wrapped("metadata", keys)


def _channel(channel: _Facts, part: _Facts) -> str:
    text: str = channel["name"]
    if (channel["width"], channel["height"]) != (part["width"], part["height"]):
        text += f" ({channel['width']} x {channel['height']})"
    if bound := declared_bound(channel):
        text += f" ({bound})"
    return text
