"""The manual's examples run, and its links lead somewhere.

A page's `sh` and `python` blocks run in order, in a folder that starts with a copy of `samples/`. Its
Python blocks share their names. `console` blocks, which install things or need a cluster, are not run here.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import hdrcodec

ROOT = Path(__file__).resolve().parents[2]
MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = sorted({*MANUAL, *ROOT.glob("[!.]*/*.md")})
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def program_of(page):
    statements = {
        "python": "exec(compile({!r}, 'the example', 'exec'))",
        "sh": "__import__('subprocess').run(['bash', '-exo', 'pipefail', '-c', {!r}], check=True)",
    }
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    return "\n".join(statements[kind].format(text) for kind, text in blocks if kind in statements)


@pytest.mark.skipif(os.name != "posix", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("page", list(filter(program_of, MANUAL)), ids=name_of)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "samples", tmp_path / "samples")
    environment = os.environ | {"PATH": os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])}
    process = subprocess.run(
        [sys.executable, "-c", program_of(page)],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    prose = re.sub(r"`[^`]*`", "", BLOCK.sub("", page.read_text(encoding="utf-8")))
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors_of(target), f"{name}#{anchor}"


def test_the_readmes_picture_holds_its_master():
    """It is made by `hdrcodec encode samples/sunset.exr docs/images/sunset.jpg --quality 90`."""
    master = hdrcodec.read(ROOT / "samples/sunset.exr").to_array()
    assert hdrcodec.decode((ROOT / "docs/images/sunset.jpg").read_bytes()).tobytes() == master.tobytes()
