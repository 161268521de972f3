"""The C coders predict real compressors, return any stream, and agree with the reference."""

import runpy
import zlib

import imagecodecs
import numpy as np
import pytest
from conformance import SPEC
from generator.recipe_cases import MATCHERS, varied_bytes

from hdrcodec._core import codec as core
from hdrcodec._model.recipe import Coder, padded

REFERENCE = runpy.run_path(SPEC / "reference_recipes.py")
WRITERS = {Coder.ZLIB: "write_zlib", Coder.LZW: "write_lzw", Coder.RUNS: "write_runs", Coder.PIZ: "write_piz"}
ROOM = 1 << 22


def by_reference(coder, settings, plain, corrections):
    try:
        script = REFERENCE["Script"](corrections, ROOM)
        REFERENCE[WRITERS[coder]](script, plain.tobytes(), list(settings))
    except REFERENCE["Rejected"]:
        return None
    return None if script.corrections else bytes(script.stream)


def corrections_for(coder, settings, plain, stream):
    corrections, used = core.record_choices(coder, settings, plain, memoryview(stream), len(plain), ROOM)
    assert used == len(stream)
    assert core.replay_choices(coder, settings, plain, corrections, len(stream)) == stream
    assert core.replay_choices(coder, settings, plain, corrections, len(stream) - 1) is None
    return corrections


@pytest.mark.parametrize("settings", MATCHERS, ids=lambda settings: str(settings[0]))
def test_any_matcher_returns_any_writers_stream(settings):
    plain = varied_bytes(80000)
    streams = [zlib.compress(plain, level) for level in (0, 1, 9)] + [imagecodecs.deflate_encode(plain, 12)]
    for stream in streams:
        corrections_for(Coder.ZLIB, settings, plain, stream)
    assert zlib.decompress(core.replay_choices(Coder.ZLIB, settings, plain, b"", ROOM)) == plain.tobytes()


@pytest.mark.parametrize("settings", [MATCHERS[index] for index in (0, 2, 5, 7)], ids=str)
def test_the_reference_agrees_past_the_window(settings):
    plain = varied_bytes(70000)
    expected = core.replay_choices(Coder.ZLIB, settings, plain, b"", ROOM)
    assert by_reference(Coder.ZLIB, settings, plain, b"") == expected


@pytest.mark.parametrize(
    "settings", [(0, 0x7801, 15, 15, 0, 0, 0, 0), (5, 0x7801, 15, 15, 0, 0, 0, 0)], ids=str
)
def test_the_reference_agrees_where_code_lengths_are_limited(settings):
    counts = [1, 2]
    while len(counts) < 18:
        counts.append(sum(counts[-2:]) + 1)
    plain = np.random.default_rng(0).permutation(np.repeat(np.arange(18, dtype=np.uint8), counts))
    stream = core.replay_choices(Coder.ZLIB, settings, plain, b"", ROOM)
    assert zlib.decompress(stream) == plain.tobytes()
    assert by_reference(Coder.ZLIB, settings, plain, b"") == stream


@pytest.mark.parametrize(
    ("coder", "settings"),
    [
        *((Coder.ZLIB, MATCHERS[index]) for index in (0, 1, 7)),
        (Coder.LZW, padded()),
        (Coder.RUNS, padded(2, 50, 3, 128, 128, 1)),
        (Coder.PIZ, padded(0)),
    ],
)
def test_the_reference_agrees_on_random_corrections(coder, settings):
    rng, plain, accepted = np.random.default_rng(1), varied_bytes(400)[:120], []
    for _ in range(80):
        corrections = bytes([rng.integers(rng.choice([4, 128])), rng.integers(12)])
        stream = core.replay_choices(coder, settings, plain, corrections, ROOM)
        assert by_reference(coder, settings, plain, corrections) == stream
        accepted.append(stream is not None)
    assert any(accepted) and not all(accepted)


@pytest.mark.parametrize(
    ("coder", "corrections"), [(Coder.ZLIB, b"\2\0"), (Coder.ZLIB, b"\1\1\0\0"), (Coder.LZW, b"\0\0")]
)
def test_an_empty_block_does_not_repeat_for_ever(coder, corrections):
    plain = varied_bytes(400)
    stream = core.replay_choices(coder, MATCHERS[1], plain, corrections, 500)
    assert stream and stream == by_reference(coder, MATCHERS[1], plain, corrections)


def test_a_stream_of_other_bytes_is_not_recorded():
    plain = varied_bytes(1000)
    stream = memoryview(zlib.compress(plain[::-1].tobytes()))
    assert core.record_choices(Coder.ZLIB, MATCHERS[1], plain, stream, len(plain), ROOM) is None
