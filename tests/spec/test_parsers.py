"""The `construct` definitions and the core's parser agree on every conformance case."""

import io

import pytest
from conformance import CORPUS, INVALID, VALID

import hdrcodec
from hdrcodec._container import layout, parsing
from hdrcodec._reader.access import opened
from hdrcodec._reader.master import Master

STRUCTS = {layout.NOTE: layout.Note, layout.SRCE: layout.Source, layout.LIST: layout.Listing}


def by_construct(data):
    chunks = list(parsing.chunks_in(data))
    bodies, tiles = dict(chunks), [bytes(body) for tag, body in chunks if tag == layout.TILE]
    head = parsing.parse_head(bodies[layout.HEAD], len(data))
    found = {tag: parsing.parse_start(tag, bodies[tag], STRUCTS[tag])[0] for tag in STRUCTS.keys() & bodies}
    listed = found[layout.LIST].tiles if layout.LIST in found else None
    return {
        "head": head,
        "metadata": [list(part.items()) for part in parsing.parse_metadata(bodies[layout.META], head, 2**32)],
        "note": repr(found.get(layout.NOTE)),  # Its curve may hold NaN.
        "source": found.get(layout.SRCE),
        "tiles": tiles,
        "listed": listed and (sum(t.fields_length for t in listed), sum(t.nbc_length for t in listed)),
    }


def by_the_core(given):
    with opened(given) as file:
        master = Master(file)
        return {
            "head": master.head,
            "metadata": [list(part.items()) for part in master.metadata()],
            "note": repr(master.note),
            "source": master.source,
            "tiles": list(map(master.tile, range(master.sizes.tile_count))),
            "listed": master.sizes.listed,
        }


def test_valid_files_give_the_same_structs():
    for case in VALID:
        path = CORPUS / case["file"]
        data = path.read_bytes()
        expected = by_construct(data)
        for given in data, path, io.BytesIO(data):
            assert by_the_core(given) == expected, path.name


def test_the_core_refuses_whatever_the_definitions_do():
    """The definitions know nothing of checksums, or of rules that span chunks, so the core refuses more."""
    refused = 0
    for case in INVALID:
        data = (CORPUS / case["file"]).read_bytes()
        try:
            expected = by_construct(data)
            for tile in expected["tiles"]:
                parsing.parse_start(layout.TILE, memoryview(tile), layout.Tile)
        except (hdrcodec.HdrCodecError, KeyError, layout.c.ConstructError):
            refused += 1
            with pytest.raises(hdrcodec.HdrCodecError):
                hdrcodec.decode_picture(data)
    assert refused > 80


def test_every_kind_of_input_refuses_in_the_same_words():
    def verdict(given):
        try:
            hdrcodec.decode_picture(given)
            hdrcodec.restore(given)
        except hdrcodec.HdrCodecError as error:
            return type(error), str(error)

    for path in (CORPUS / case["file"] for case in INVALID):
        assert verdict(path.read_bytes()) == verdict(path) == verdict(io.BytesIO(path.read_bytes())), (
            path.name
        )
