"""example.md must be true of example.jpg."""

import re
import zlib
from collections import defaultdict

import numpy as np
import pytest
from reference import SPEC, decoder

import hdrcodec

PAGE = (SPEC / "example.md").read_text(encoding="utf-8")
FILE = (SPEC / "example.jpg").read_bytes()


def rows_under(heading):
    """The cells of the table rows under a heading, with no header rows."""
    section = PAGE.split(f"\n## {heading}")[1].split("\n## ")[0]
    tables = re.findall(r"^\|-.*\n((?:\|.*\n)+)", section, re.MULTILINE)
    lines = "".join(tables).splitlines()
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def row_named(name):
    cells = re.search(rf"^\| {name} \|(.*)\|$", PAGE, re.MULTILINE)[1].split("|")
    return [value_of(cell) for cell in cells]


def value_of(cell):
    return eval(cell.strip(" `"), {"__builtins__": {}})


def bytes_of(cell):
    runs = re.findall(r"`([0-9A-F ]+)`(?: x (\d+))?", cell)
    return b"".join(bytes.fromhex(digits) * int(times or 1) for digits, times in runs)


HEADINGS = "The JPEG's header", "HEAD and META", "TILE", "The scan"
FILE_ROWS = [row for heading in HEADINGS for row in rows_under(heading) if row[0].isdigit()]
HEAD_ROWS = rows_under("Inside HEAD")


@pytest.fixture
def calls(monkeypatch):
    """Decode the file, keeping (instance, arguments, result) for each call of each method of the decoder."""
    log = defaultdict(list)

    def watched(name, method):
        def call(self, *arguments, **keywords):
            result = method(self, *arguments, **keywords)
            log[name].append((self, arguments, result))
            return result

        return call

    for owner in vars(decoder).values():
        if isinstance(owner, type) and owner.__module__ == decoder.__name__:
            for name, method in list(vars(owner).items()):
                if callable(method):
                    monkeypatch.setattr(owner, name, watched(f"{owner.__name__}.{name}", method))
    decoder.decode(FILE)
    monkeypatch.undo()
    return log


def test_the_tables_hold_every_byte_at_its_offset():
    deflated = next(row[1] for row in FILE_ROWS if row[4] == "Inflates to the next table.")
    for rows, whole in (FILE_ROWS, FILE), (HEAD_ROWS, zlib.decompress(bytes_of(deflated), wbits=-15)):
        listed = b""
        for offset, cell, *_ in rows:
            assert int(offset) == len(listed)
            listed += bytes_of(cell)
        assert listed == whole


def test_the_fields_have_the_values_that_the_decoder_reads(calls):
    stated = defaultdict(list)
    for _, _, field, value, _ in FILE_ROWS + HEAD_ROWS:
        if field:
            stated[field.strip("`")].append(value_of(value))
    assert len(stated) > 40
    for field, values in stated.items():
        struct, name = field.split(".")
        read = [getattr(instance, name) for instance, _, _ in calls[f"{struct}.__init__"]]
        if isinstance(read[0], list) and isinstance(values[0], int):
            read = [len(elements) for elements in read]
        assert read == values, field


def test_the_base_the_palette_and_the_token_table(calls):
    plane = calls["Plane.__init__"][0][0]
    base = decoder.decode_base(decoder.read_jpeg(FILE), calls["Base.__init__"][0][0])[..., 0]
    assert base.tolist() == [row_named("Base")] * 2
    assert plane.model.guides[0].T[base[0]].tolist() == row_named("Guide")
    assert decoder.from_gaps(plane.palette.key_gaps, 2**16) == row_named("Key")
    assert plane.palette.members == list(zip(row_named("Word"), row_named("Level"), strict=True))
    assert np.array(row_named("Word"), np.uint16).view(np.float16).tolist() == row_named("As float16")
    assert np.cumsum(plane.model.token_weights)[:10].tolist() == row_named("Weight")
    assert plane.model.table_of_context[0][:10] == row_named("End")


def test_each_step_of_each_sample(calls):
    strip = calls["PredictedStrip.__init__"][0][0]
    stream = decoder.Stream(calls["Tile.__init__"][0][0].streams[0])
    steps = [calls[f"PredictedStrip.{name}"] for name in ("expect", "scale", "context", "restore")]
    traced = []
    for expect, scale, context, restore in zip(*steps, strict=True):
        (x, y, code, _), (p, expected, fraction, table) = restore[1], expect[2]
        state = stream.states[y]
        token = stream.token(y, table)
        stream.bits(y, max(token // 4 - 1, 0))
        prediction = [p, expected, fraction, scale[2], context[2] % 128]
        traced.append([x, y, *prediction, state, state % 4096, token, code, strip.error[x, y]])
    assert traced == [[int(cell) for cell in row] for row in rows_under("The samples")]


def test_the_product_restores_the_samples():
    samples = hdrcodec.decode(FILE)
    assert samples.dtype == np.float16
    assert samples.tolist() == [row_named("Samples, y = 0"), row_named("Samples, y = 1")]
    assert samples.astype("<f2").tobytes() == bytes_of(PAGE.splitlines()[-1])
