"""Files with sparse planes, and files that each break one rule of those."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

import hdrcodec
from generator.assembled_cases import PLAIN, grey, one_group
from generator.assembler import Coding
from generator.cases import Cases, Invalid, by_section, edited
from generator.draft import Draft, count
from generator.sources import Valid, light, noise, radiance, with_specials
from hdrcodec._model.picture import Array
from hdrcodec._model.structs import CONSTANT, FAST_PALETTE, SPARSE

RUNS, NOISY = Coding(SPARSE), Coding(SPARSE, noisy=True)
Y, X = np.mgrid[:24, :45]
DISC = (X - 24) ** 2 + 3 * (Y - 12) ** 2 < 330


def _case(name: str, about: str, draft: Draft) -> Valid:
    return Valid(f"sparse-{name}", about, draft.data(), draft.channels)


def _on_disc(inside: Array, outside: int = 0) -> Array:
    return np.where(DISC, inside, inside.dtype.type(outside))


def _surfaces() -> dict[str, Array]:
    """One that suits each predictor."""
    across, down = noise(1, 45, "uint16").astype(int), noise(24, 1, "uint16").astype(int)
    grain = noise(24, 45, "uint8") % 64
    return {
        "median": np.maximum(across, down) + grain % 4,
        "planar": 5 * across + 3 * down,
        "mean": 70000 + noise(45, 24, "uint16").T.astype(int),
        "curved": 900 * X * Y + 31 * X * X,
    }


def valid() -> Iterator[Valid]:
    rough = _on_disc(noise(24, 45, "uint32"), 5)
    for name, surface in _surfaces().items():
        plane = _on_disc(surface.astype(np.uint32))
        about = f"The {name} predictor, alone and with a reference subtracted."
        yield _case(name, about, one_group([plane, rough, _on_disc(rough + plane, 7)], RUNS, PLAIN, RUNS))
    ids = noise(1, 7, "uint32")[0][(X // 5 + Y // 4 * 3) % 7]
    spiked = np.where(
        noise(24, 45, "uint8") < 20, noise(24, 45, "uint32") >> (X % 32).astype(np.uint32), 3 + X % 2
    )
    channels = [ids, _on_disc(grey(24, 45), 9), spiked.astype(np.uint32), ids + np.uint32(1)]
    yield _case("symbols", "Recalled words, escapes and a far reference.", one_group(channels, *[RUNS] * 4))
    for name, bits in ("noisy-16", 16), ("noisy-32", 32):
        grain = noise(24, 45, f"uint{bits}")
        first = _on_disc(np.where((X > 30) & (Y > 9), grain.dtype.type(77), grain >> 5), 3)
        first[6, 8:30], first[15, 20] = 99, ~grain.dtype.type(0) // 2
        draft = one_group([first, _on_disc(first + grain[::-1] % 999)], NOISY, NOISY)
        yield _case(name, "Noisy strips with each kind of flat stretch, and a reference.", draft)
    channels = [_on_disc(with_specials(grey(24, 45, dtype))) for dtype in ("float16", "float32", "float64")]
    yield _case("floats", "Unusual floats of each size.", one_group(channels, *[RUNS] * 4))
    half = [_on_disc(plane) for plane in np.moveaxis(light(24, 45, "float16"), 2, 0)]
    draft = one_group(half, Coding(FAST_PALETTE), Coding(FAST_PALETTE), RUNS, strip_rows=9, tile_width=31)
    yield _case("strips", "Ragged tiles of several strips, and a fast plane as the reference.", draft)
    yield _case("radiance", "Radiance pixels.", one_group(radiance(9, 11), *[RUNS] * 3, rgbe=1))
    for name, shape in ("one-pixel", (1, 1)), ("one-row", (1, 70)), ("one-column", (130, 1)):
        yield _case(name, f"A plane of {shape[1]} x {shape[0]}.", one_group([grey(*shape) // 32], RUNS))
    unused = replace(one_group([grey(2, 3)], PLAIN), additions=[(b"RUNS", b"")])
    yield _case("chunk-unused", "A RUNS chunk, and no sparse plane.", unused)
    data = hdrcodec.encode(np.stack(half, axis=-1), threads=1)
    yield Valid("encoded-sparse", "An object on black, with the default options.", data, half)


def invalid() -> Iterator[Invalid]:
    sections = [("3", _chunk), ("5.1", _mappings), ("11.1", _stream), ("11.2", _runs), ("11.4", _stretches)]
    return (case._replace(name=f"sparse-{case.name}") for case in by_section(sections))


def _small() -> Draft:
    """The second channel is sparse, with no reference and a background of 0."""
    return one_group([np.zeros(DISC.shape, np.uint16), _on_disc(grey(24, 45))], Coding(CONSTANT), RUNS)


def _chunk() -> Cases:
    twice = edited(_small(), "additions", lambda old: old * 2)
    yield "chunks-two", "there are two RUNS chunks", "repeated", twice
    yield (
        "chunk-not-empty",
        "RUNS holds a byte",
        "RUNS chunk",
        edited(_small(), "additions", [(b"RUNS", b"\0")]),
    )


def _mappings() -> Cases:
    yield "no-chunk", "a sparse plane has no RUNS chunk", "at mapping", edited(_small(), "additions", [])
    yield "mapping-9", "mapping is 9", "at mapping", edited(_small(), "tiles.0.planes.1.mapping", 9)


def _with_raw(change: Callable[[bytes, bytes], tuple[bytes, bytes]]) -> Callable[[bytes], bytes]:
    """Change a stream's raw bits, and what follows them."""

    def changed(stream: bytes) -> bytes:
        start, size = (4, stream[3]) if stream[3] < 128 else (5, stream[3] % 128 + 128 * stream[4])
        raw, rest = change(stream[start : start + size], stream[start + size :])
        return stream[:3] + count(len(raw)) + raw + rest

    return changed


def _stream() -> Cases:
    changes: list[tuple[str, str, str, Callable[[bytes], bytes]]] = [
        ("empty", "the stream is empty", "at reference", lambda old: b""),
        ("reference-missing", "the reference does not exist", "at reference", lambda old: b"\2" + old[1:]),
        ("reference-size", "the reference has other words", "bad reference", lambda old: b"\1" + old[1:]),
        ("predictor-16", "predictor is 16", "at predictor", lambda old: b"\0\20" + old[2:]),
        ("background", "the background is too large", "at background", lambda old: b"\0\0\x80\2" + old[3:]),
    ]
    for name, reason, change in [
        ("raw-long", "a raw byte is left", lambda raw, rest: (raw + b"\0", rest)),
        ("raw-short", "the raw bits run out", lambda raw, rest: (raw[:-1], rest)),
        ("states-short", "a state is cut off", lambda raw, rest: (raw, rest[:15])),
        ("state-low", "a state is below 2^31", lambda raw, rest: (raw, bytes(5) + rest[5:])),
        ("state-high", "a state is 2^63 or more", lambda raw, rest: (raw, rest[:8] + b"\x80" + rest[9:])),
        ("words-long", "a word is left", lambda raw, rest: (raw, rest + bytes(4))),
        ("words-short", "the words run out", lambda raw, rest: (raw, rest[:-4])),
    ]:
        changes.append((name, reason, "bad stream", _with_raw(change)))
    for name, reason, symptom, edit in changes:
        yield name, reason, symptom, edited(_small(), "tiles.0.streams.0", edit)
    yield "state-unfinished", "a state does not end at 2^31", "bad stream", _one_run(0, b"", spare=1)


def _one_run(symbol: int, raw: bytes, spare: int = 0) -> Draft:
    """One pixel of 0, whose stream has the one symbol of a run."""
    states = ((1 << 35) + 2048 * symbol).to_bytes(8) + ((1 << 31) + spare).to_bytes(8)
    draft = one_group([np.zeros((1, 1), np.uint8)], RUNS)
    return edited(draft, "tiles.0.streams.0", bytes([0, 0, 0, len(raw)]) + raw + states)


def _runs() -> Cases:
    yield "run-negative", "a run has a negative length", "bad stream", _one_run(2, b"\0")


def _one_noisy_pixel(symbols: list[int], raw: bytes) -> Draft:
    """Each symbol is the first of its distribution, and so takes four bits of a state."""
    states = [1 << 31, 1 << 31]
    for index, symbol in reversed(list(enumerate(symbols))):
        high, low = divmod(states[index % 2], 2048)
        states[index % 2] = 32768 * high + 2048 * symbol + low
    stream = bytes([0, 8, 0, len(raw)]) + raw + b"".join(state.to_bytes(8) for state in states)
    return edited(one_group([np.zeros((1, 1), np.uint8)], RUNS), "tiles.0.streams.0", stream)


def _stretches() -> Cases:
    for name, reason, symbols, raw in [
        ("kind-3", "a flat stretch is of kind 3", [3, 0], b""),
        ("stretches-empty", "both stretches of a pair are empty", [0, 1, 0], b""),
        ("stretch-long", "a noisy stretch passes the end of its row", [0, 1, 2], b"\x60"),
        ("code-long", "a Golomb code has 33 zeros", [0, 1, 1], (1 << 38).to_bytes(9)),
    ]:
        yield name, reason, "bad stream", _one_noisy_pixel(symbols, raw)
