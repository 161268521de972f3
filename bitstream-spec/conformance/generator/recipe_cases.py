"""Files with recipes, and files whose recipes each break one rule of recipes.md."""

import io
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import imagecodecs
import numpy as np

import hdrcodec
from generator import recipe_sources
from generator.assembled_cases import grey
from generator.assembler import Coding, Group, Part, assemble
from generator.cases import Invalid
from generator.draft import Draft, deflate
from generator.source_cases import with_source
from generator.sources import Valid, cjpeg
from hdrcodec import Picture
from hdrcodec._core import codec as core
from hdrcodec._model.picture import FILM_KEYS, Array
from hdrcodec._model.recipe import (
    Arrangement,
    Box,
    Channel,
    Coder,
    Frame,
    Method,
    Piece,
    Quote,
    Step,
    Table,
    padded,
)
from hdrcodec._model.structs import DEFLATED, RECIPE
from hdrcodec._recipes import make_recipe, rebuild, syntax

MATCHERS = [
    (0, 0x7801, 15, 15, 4, 4, 8, 4),
    (1, 0x789C, 15, 15, 8, 16, 128, 128),
    (2, 0x1895, 9, 9, 8, 16, 32, 32),
    (3, 0x78DA, 15, 16, 32, 258, 258, 256),
    (4, 0x7801, 15, 15, 0, 0, 0, 0),
    (5, 0x785E, 15, 15, 512, 0, 30, 16),
    (6, 0x789C, 15, 15, 512, 0, 65, 35),
    (7, 0x78DA, 15, 15, 512, 0, 258, 300),
]
_ROOM = 1 << 20
_CODING = Coding(DEFLATED, from_west=1)


def _draft(channels: list[Array], metadata: dict[str, bytes]) -> Draft:
    groups = [Group([index], [_CODING] * (1 + each.itemsize // 8)) for index, each in enumerate(channels)]
    entries = [{"part": 0, "key": key, "value": value} for key, value in metadata.items()]
    draft = assemble(cjpeg(8, 8, "-optimize -grayscale"), [Part(channels)], groups)
    film = [(b"FILM", b"")] * any(key in metadata for key in FILM_KEYS)
    return replace(draft, entries=entries, additions=[*draft.additions, *film])


def _case(name: str, about: str, picture: Picture, recipe: bytes, source: bytes) -> Valid:
    assert rebuild(recipe, picture, len(source)) == source, name
    channels = [each.astype(each.dtype.name) for each in picture.parts[0].channels.values()]
    draft = with_source(_draft(channels, picture.parts[0].metadata), source, RECIPE, recipe, name="")
    return Valid(f"recipe-{name}", about, draft.data(), channels)


def _assembled(name: str, about: str, channels: list[Array], steps: Sequence[tuple[Step, bytes]]) -> Valid:
    """Steps, each with the bytes that it must give."""
    picture = Picture([hdrcodec.Part({str(index): each for index, each in enumerate(channels)})])
    recipe = syntax.pack([step for step, _ in steps], _ROOM)
    return _case(name, about, picture, recipe, b"".join(data for _, data in steps))


def valid() -> Iterator[Valid]:
    for name, file in recipe_sources.files(18, 40):
        picture = hdrcodec.read(file)
        yield _case(name, f"A real file: {name}.", picture, make_recipe(file, picture), file)
    yield _geometry()
    yield from _coders()
    yield from _cells()


def _geometry() -> Valid:
    plane, small = grey(4, 6), grey(2, 3, "uint16")
    plain, box = Method(0, (Channel(0),)), Box(0, 0, 4, 6)
    steps: list[tuple[Step, bytes]] = []
    for turn in range(8):
        flipped = plane[:: -1 if turn & 2 else 1, :: -1 if turn & 4 else 1]
        turned = flipped.T if turn & 1 else flipped
        steps.append((Piece(plain._replace(turn=turn), Box(0, 0, *turned.shape)), turned.tobytes()))
    past = np.vstack([np.hstack([plane[3:, 4:], plane[3:, 2:4]]), np.pad(plane[2:3, :3], ((0, 0), (1, 0)))])
    steps.append((Piece(plain, Box(3, 4, 2, 4), fallbacks=((0, -4), (-2, -5))), past.tobytes()))
    steps.append((Piece(plain, Box(0, 0, 1, 3), patch=b"\1\2"), bytes(plane[0, :3] ^ np.uint8([1, 2, 0]))))
    rows = plane[1].tobytes() + plane[2].tobytes() + small[1].astype("<u2").tobytes() + plane[3].tobytes()
    steps.append((Piece(Method(0, (Channel(0), Channel(1, 2, 2)), Arrangement.ROWS), Box(1, 0, 3, 6)), rows))
    for kind in range(5):  # On a single pixel, every filter predicts 0.
        piece = Piece(
            plain._replace(arrangement=Arrangement.FILTERED), Box(1, 1, 1, 1), filters=bytes([kind])
        )
        steps.append((piece, bytes([kind, plane[1, 1]])))
    filtered = Piece(
        plain._replace(arrangement=Arrangement.FILTERED), box._replace(height=2), filters=b"\0\3"
    )
    averaged = plane[1] - ((np.pad(plane[1, :-1], (1, 0)).astype(int) + plane[0]) // 2).astype(np.uint8)
    steps.append((filtered, b"\0" + plane[0].tobytes() + b"\3" + averaged.tobytes()))
    steps.append((Table(False, 2, True, (2, 1)), b"\0\x30\0\x18"))
    steps.append((Table(True, 4, False, (9,)), b"\3\0\0\0"))
    return _assembled("geometry", "Turns, fallbacks, a patch, subsampling and tables.", [plane, small], steps)


def _cells() -> Iterator[Valid]:
    """The bytes are worked out by hand from section 3.4."""
    plane = np.array([[0x3FF, 0, 1, 0xABC], [0x200, 0x155, 0xFFFF, 2]], np.uint16)
    rows = [
        # Bits, big-endian, row unit, settings, the box's height and width, padding bits, and the result.
        (10, True, 1, (1,), 1, 3, "80", "ffc00006"),
        (10, False, 1, (2, 1), 1, 3, "", "ff031000"),
        (10, True, 4, (1, 0, 0, 0, 1), 2, 4, "1b", "ffc00004 af000001 00 80155ffe 00800003 00"),
        (10, True, 4, (2, 0, 1, 1), 2, 4, "40", "bff00001 abc80155 fff00800"),
        (10, True, 4, (0,), 1, 4, "", "001003ff 000000af"),
        (12, False, 4, (0, 0, 0, 1), 2, 3, "", "ff030001 002055f1 ff000000"),
        (12, True, 4, (1, 0, 1), 2, 1, "", "3ff30000 20020000"),
        (12, False, 1, (2,), 1, 4, "5a", "ff53 00a0 0150 bcaa"),
        (8, True, 4, (1,), 2, 3, "", "ff000100 0055ff00"),
        (8, True, 1, (0,), 1, 3, "", "000100ff"),
        (16, False, 4, (1,), 1, 3, "ff", "ff03 0000 0100 0000"),
    ]
    steps = []
    for bits, big_endian, unit, settings, height, width, padding, result in rows:
        method = Method(
            0, (Channel(0),), Arrangement.CELLS, 0, big_endian, bits, unit, settings=padded(*settings)
        )
        steps.append(
            (Piece(method, Box(0, 0, height, width), filters=bytes.fromhex(padding)), bytes.fromhex(result))
        )
    yield _assembled("cells", "Cells of each depth, with each setting.", [plane], steps)
    for name in ("dpx", "cin"):
        picture = Picture.from_array(np.dstack([grey(5, 7, "uint16") % 1024 >> shift for shift in range(3)]))
        picture.parts[0].metadata = {f"{name}/bits": b"\x0a", "cineon-log": b""}
        hdrcodec.write(file := io.BytesIO(), picture, format=name)
        source = file.getvalue()[:-1] + b"\3trailer"
        picture = hdrcodec.read(source)
        yield _case(
            name, f"A real file: {name}, with padding bits.", picture, make_recipe(source, picture), source
        )


def varied_bytes(size: int) -> Array:
    """Bytes of unequal frequency, with runs and with repeats of all lengths."""
    rng = np.random.default_rng(size)
    data = rng.geometric(0.1, size).astype(np.uint8)
    for at in range(1, size - 300, 23):
        length, start = (
            int(rng.choice([3, 3, 4, 5, 7, 12, 290], p=[0.2] * 4 + [0.1, 0.09, 0.01])),
            rng.integers(at),
        )
        data[at : at + length] = data[start : start + length] if at % 3 else data[at]
    data[-290:] = 7
    return data


def _coders() -> Iterator[Valid]:
    plain = varied_bytes(10400)

    def step(
        coder: int, settings: tuple[int, ...], stream: bytes, size: int = len(plain)
    ) -> tuple[Step, bytes]:
        found = core.record_choices(coder, settings, plain[:size], memoryview(stream), size, _ROOM)
        assert found
        method = Method(0, (Channel(0),), coder=coder, settings=settings)
        return Piece(method, Box(0, 0, 1, size), corrections=found[0]), stream[: found[1]]

    def own(coder: int, settings: tuple[int, ...]) -> bytes:
        return core.replay_choices(coder, settings, plain, b"", _ROOM) or b""

    matchers = [step(Coder.ZLIB, settings, own(Coder.ZLIB, settings)) for settings in MATCHERS]
    assert all(zlib.decompress(stream) == plain.tobytes() for _, stream in matchers)
    yield _assembled("matchers", "Each matcher, as it predicts.", [plain[None]], matchers)
    packer, start = zlib.compressobj(6, memLevel=1), plain[:1500].tobytes()
    flushed = packer.compress(start[:9]) + packer.flush(zlib.Z_SYNC_FLUSH) + packer.compress(start[9:])
    streams = [flushed + packer.flush(), zlib.compress(start, 0), imagecodecs.deflate_encode(start, 12)]
    corrected = [step(Coder.ZLIB, MATCHERS[index], each, 1500) for each in streams for index in (0, 6)]
    yield _assembled("corrections", "Blocks of each type, by other writers.", [plain[None, :1500]], corrected)
    early = core.replay_choices(Coder.LZW, padded(), plain, b"\0\x90\3", _ROOM) or b""
    others = [step(Coder.LZW, padded(), each) for each in (imagecodecs.lzw_encode(plain), early)]
    for kind in range(3):
        rule = padded(kind, 1000, 3, 127, 127, kind)
        others += [
            step(Coder.RUNS, rule, own(Coder.RUNS, each)) for each in (rule, (*rule[:2], 4, *rule[3:]))
        ]
    for settings, writer in (padded(0, 32), padded(0, 32)), (padded(1), padded(0)):
        others.append(step(Coder.PIZ, settings, own(Coder.PIZ, writer)))
    yield _assembled("coders", "LZW, runs and PIZ, with and without corrections.", [plain[None]], others)


# Each invalid recipe is a change to one that gives the three bytes of the first channel.
_SOURCE = bytes([1, 2, 3])
_SOUND = Piece(Method(0, (Channel(0),)), Box(0, 0, 1, 3))
Faults = Iterator[tuple[str, str, str, bytes]]


def _changed(**changes: Any) -> bytes:
    method = _SOUND.method._replace(**{name: changes.pop(name) for name in Method._fields if name in changes})
    return syntax.pack([_SOUND._replace(method=method, **changes)], _ROOM)


def invalid() -> Iterator[Invalid]:
    draft = _draft([np.frombuffer(_SOURCE, np.uint8)[None], np.ones((1, 3), np.uint16)], {"a": _SOURCE})
    for section, faults in ("R1", _syntax), ("R2", _samples), ("R3", _arrangements), ("R3", _cell_faults):
        for name, reason, symptom, recipe in faults():
            data = with_source(draft, _SOURCE, RECIPE, recipe).data()
            yield Invalid(section, f"recipe-{name}", reason, symptom, data, only_recipe=True)
    for section, name, reason, coder, settings, corrections in _STREAMS:
        # The source is the stream that sound settings give, so that there is room for it.
        source = core.replay_choices(coder, _SETTINGS[coder], np.frombuffer(_SOURCE, np.uint8), b"", _ROOM)
        recipe = _changed(coder=coder, settings=settings or _SETTINGS[coder], corrections=corrections)
        data = with_source(draft, source or bytes(40), RECIPE, recipe).data()
        yield Invalid(section, f"recipe-{name}", reason, "bad stream", data, only_recipe=True)
    for name, reason, symptom, bodies in [
        ("chunks-two", "there are two FILM chunks", "repeated", [b"", b""]),
        ("chunk-not-empty", "FILM holds a byte", "FILM chunk", [b"\0"]),
    ]:
        data = replace(draft, additions=[(b"FILM", body) for body in bodies]).data()
        yield Invalid("3", f"film-{name}", reason, symptom, data)
    data = with_source(draft, _SOURCE[::-1], RECIPE, _changed()).data()
    yield Invalid(
        "3.4", "recipe-hash", "the rebuilt source fails its hash", "SHA-256", data, only_recipe=True
    )


def _syntax() -> Faults:
    sound = _changed()
    body = zlib.decompress(sound[1:], -15)
    yield "empty", "the recipe is empty", "bad length", b""
    yield "version", "the recipe's version is 2", "newer release", b"\2" + sound[1:]
    yield "after-deflate", "a byte follows the deflate stream", "bad length", sound + b"\0"
    yield "after-steps", "a byte follows the steps", "bad syntax", b"\1" + deflate(body + b"\0")
    yield "cut", "the last step is cut short", "bad syntax", b"\1" + deflate(body[:-1])
    yield (
        "count",
        "a count has six bytes",
        "bad number",
        b"\1" + deflate(b"\x81\x80\x80\x80\x80\0" + body[1:]),
    )
    yield "kind", "a piece has no method", "bad method", b"\1" + deflate(b"\0\1\3" + bytes(10))
    for name, reason, symptom, steps in [
        ("short", "the steps write too little", "size", [_SOURCE[:2]]),
        ("long", "the steps write too much", "size", [_SOURCE, b"\0"]),
        ("nothing", "a step writes nothing", "size", [b"", _SOURCE]),
        ("table", "a table lists no step", "table", [b"\1", Table(False, 2, False, (2,))]),
        ("quote", "a quote's key is absent", "quote", [Quote(0, b"b", 0)]),
    ]:
        yield name, reason, f"bad {symptom}", syntax.pack(steps, _ROOM)
    yield "patch", "a patch is longer than the plain bytes", "bad patch", _changed(patch=bytes(4))
    yield "cuts", "the cuts miss a byte", "bad chunk", _changed(frame=Frame.CHUNKS, head=b"IDAT", cuts=(2,))


def _samples() -> Faults:
    yield "part", "a method's part is absent", "bad part", _changed(part=1)
    yield "channel", "a method's channel is absent", "bad channel", _changed(channels=(Channel(2),))
    yield "sampling", "`down` is 0", "bad channel", _changed(channels=(Channel(0, 0),))
    yield "box", "`top` is negative", "bad rectangle", _changed(box=Box(-1, 0, 1, 3))
    yield "cost", "a piece costs too much", "bad rectangle", _changed(box=Box(0, 0, 1 << 20, 1 << 20))


def _arrangements() -> Faults:
    yield (
        "unlike",
        "pixels have words of two sizes",
        "bad channel",
        _changed(channels=(Channel(0), Channel(1))),
    )
    yield "bits", "`bits` exceeds the words", "bad depth", _changed(bits=9)
    yield "palette", "a pixel is not in the palette", "bad palette", _changed(palette=b"\0\1\2")
    for name, reason, filters in ("filter", "a filter is 5", b"\5"), ("filters", "a row has no filter", b""):
        yield name, reason, "bad row filter", _changed(arrangement=Arrangement.FILTERED, filters=filters)
    yield (
        "wavelets",
        "wavelets have a channel of bytes",
        "bad channel",
        _changed(arrangement=Arrangement.WAVELETS),
    )


def _cell_faults() -> Faults:
    sound = {"arrangement": Arrangement.CELLS, "bits": 8, "settings": padded(1)}
    yield (
        "cells-version-1",
        "a recipe of version 1 has cells",
        "bad arrangement",
        b"\1" + _changed(**sound)[1:],
    )
    yield "version-4", "the recipe's version is 4", "newer release", b"\4" + _changed(**sound)[1:]
    faults: list[tuple[str, str, str, dict[str, Any]]] = [
        ("depth", "cells have 7 bits", "depth", {"bits": 7}),
        ("wide", "the bits of cells exceed the words", "depth", {"bits": 10}),
        ("coder", "cells have a coder", "setting", {"coder": Coder.LZW}),
        ("filling", "`filling` is 3", "setting", {"settings": padded(3)}),
        ("echo", "`echo` is 2", "setting", {"settings": padded(1, 0, 2)}),
        ("gap", "`gap` is 65536", "setting", {"settings": padded(1, 0, 0, 0, 65536)}),
    ]
    for name, reason, symptom, changes in faults:
        yield f"cells-{name}", reason, f"bad {symptom}", _changed(**sound | changes)


_SETTINGS = {
    Coder.ZLIB: MATCHERS[1],
    Coder.LZW: padded(),
    Coder.RUNS: padded(0, 0, 4, 127, 128),
    Coder.PIZ: padded(),
}
_STREAMS = [
    ("R4", "spare-correction", "a correction is left over", Coder.LZW, (), b"\x09\0"),
    ("R4", "half-correction", "a correction has no value", Coder.LZW, (), b"\0"),
    ("R5", "packet", "a packet passes the end", Coder.RUNS, (), b"\0\x08"),
    ("R6", "lzw-end", "LZW ends early", Coder.LZW, (), b"\0\1\0\0"),
    ("R7", "piz-odd", "PIZ has an odd number of bytes", Coder.PIZ, (), b""),
    ("R8", "chain", "`chain` is 4097", Coder.ZLIB, (*MATCHERS[1][:7], 4097), b""),
    ("R8", "distance", "a match starts before the first byte", Coder.ZLIB, (), b"\3\3\0\1"),
]
