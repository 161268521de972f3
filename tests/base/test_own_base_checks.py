"""A user's JPEG is refused, or gives a file that a decoder with no JPEG library restores."""

import io
import shutil
import subprocess
from collections import Counter

import numpy as np
import pytest
from pictures import random_bits, same_bits, scene
from PIL import Image
from reference import SPEC
from reference import decoder as reference

import hdrcodec
from hdrcodec._base import jpeg
from hdrcodec._core import calls
from hdrcodec._core import codec as core
from hdrcodec._jpeg import markers

MASTER = scene(19, 27)[..., 0]
GRADE = (255 * (scene(19, 27) / (scene(19, 27) + 0.3)) ** 0.6).astype(np.uint8)
SPECKS = 255 * (random_bits((61, 83, 3), "uint8") & 1)
VALID = sorted((SPEC / "conformance" / "valid").glob("*.jpg"))
SOS, DQT, DHT, SOF0, EOI = (bytes([0xFF, marker]) for marker in b"\xda\xdb\xc4\xc0\xd9")


def saved(pixels, **options):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "JPEG", **options)
    return file.getvalue()


PLAIN = saved(GRADE)
RESTARTS = saved(GRADE, restart_marker_blocks=1)
PROGRESSIVE = saved(GRADE, progressive=True)
BASES = [
    PLAIN,
    RESTARTS,
    PROGRESSIVE,
    saved(GRADE, quality=100, subsampling=0, optimize=True),
    saved(GRADE, quality=20, subsampling=1, progressive=True, restart_marker_blocks=2),
    saved(GRADE[..., 1], quality=95, progressive=True),
    saved(SPECKS[:19, :27, 0], quality=5, optimize=True),
]


def segments(data):
    return list(markers.segments(memoryview(data)))


def check(data):
    assert not markers.unsupported(segments(data))
    jpeg.check(segments(data))


def restored(data):
    return reference.as_array(*reference.decode(data))


def edited(data, marker, offset, new, replacing=None):
    """With `new` at an offset from the first such marker."""
    at = data.index(marker) + offset
    return data[:at] + new + data[at + (len(new) if replacing is None else replacing) :]


def mutated(data, rng):
    """With one or two small changes, each in a segment picked at random, and more often in a scan."""
    found = segments(data)[1:-1]
    found += 2 * [segment for segment in found if segment.marker == markers.SOS]
    result = bytearray(data)
    for _ in range(rng.integers(1, 3)):
        segment = found[rng.integers(len(found))]
        start = segment.end - len(segment.whole)
        at, kind = rng.integers(start, segment.end), rng.integers(8)
        if kind < 3:
            result[at : at + 1] = [byte ^ 1 << rng.integers(8) for byte in result[at : at + 1]]
        elif kind == 3:
            result[at : at + 1] = rng.bytes(1)
        elif kind == 4:
            del result[at : at + rng.integers(1, 4)]
        elif kind == 5:
            result[at:at] = [b"\0", b"\xff", b"\xff\0", b"\xff\xff\0", b"\xff\xd0", b"\xff\xd1"][
                rng.integers(6)
            ]
        elif kind == 6:
            del result[start : segment.end]
        else:
            to = found[rng.integers(len(found))].end
            result[to:to] = segment.whole
    return bytes(result)


def outcome(base):
    try:
        data = hdrcodec.encode(MASTER, base=base, effort=1, threads=1)
    except hdrcodec.OptionError as error:
        return str(error).removeprefix("the base cannot be used: ")
    assert same_bits(restored(data), MASTER)
    return "restored"


@pytest.mark.parametrize("seed", range(len(BASES)))
def test_a_mutated_base_is_refused_or_restored_by_the_reference_decoder(seed):
    rng = np.random.default_rng(seed)
    assert outcome(BASES[seed]) == "restored"
    outcomes = Counter(outcome(mutated(BASES[seed], rng)) for _ in range(150))
    assert outcomes["restored"] >= 5
    assert outcomes["its picture data is corrupt; save it again"]


def repeated_scan(data):
    return data[:-2] + data[data.rindex(SOS) :]


@pytest.mark.parametrize(
    ("base", "cause"),
    [
        (RESTARTS.replace(b"\xff\xd1", b"\xff\xd2"), "restart marker"),
        (RESTARTS.replace(b"\xff\xd2", b""), "restart marker"),
        (edited(PLAIN, SOS, 20, b"\xff\xd0", 0), "ends early"),
        (PLAIN[:-3] + EOI, "ends early"),
        (edited(PLAIN, SOS, 20, b"\xff\xff\0", 0), "corrupt"),
        (edited(PLAIN, SOS, 14, b"\xff\0\xff\0", 0), "corrupt"),
        (repeated_scan(PLAIN), "repeat"),
        (repeated_scan(PROGRESSIVE), "repeat"),
        (PROGRESSIVE.replace(b"\1\x3f\x10", b"\1\x3f\x30"), "scan's header"),
        (edited(PLAIN, SOS, 5, b"\2\x11\1\0"), "scan's header"),
        (edited(PLAIN, DQT, 5, b"\xff" * 64), "far outside"),
        (edited(PROGRESSIVE, DQT, 5, b"\xff" * 64), "far outside"),
        (edited(PLAIN, DQT, 5, b"\0"), "step is zero"),
        (edited(PLAIN, DQT, 4, b"\2"), "table not defined"),
        (edited(PLAIN, DQT, 4, b"\x10"), "quantisation table is damaged"),
        (edited(PLAIN, DHT, 5, b"\1\0"), "Huffman table is damaged"),
        (edited(PLAIN, SOF0, 11, b"\x44"), "units are too large"),
        (edited(PLAIN, SOF0, 14, b"\x31"), "fractional"),
        (edited(PLAIN, SOF0, 14, b"\x10"), "sampling factor"),
        (edited(PLAIN, SOS, 0, b"\xff\xdf\0\2", 0), "marker FF DF"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named(base, cause):
    assert cause in outcome(base)


def test_spare_data_and_fill_bytes_are_allowed():
    base = RESTARTS.replace(b"\xff\xd1", b"spare\xff\xff\0\xff\xff\xd1")
    assert outcome(base[:-2] + b"spare\xff\xd7\xff" + EOI) == "restored"


def unclamped_samples(data):
    height, width = markers.frame_of(segments(data))[2:4]
    size = type("Size", (), {"width": width, "height": height, "components": 1})
    (component,) = reference.read_coefficients(reference.read_jpeg(data), size).components
    scaled = np.zeros((len(component.blocks), 8, 8), np.int64)
    scaled[:, *np.transpose(reference.ZIGZAG)] = np.multiply(list(component.blocks.values()), component.steps)
    return ((reference.M @ scaled + 2**10 >> 11) @ reference.M.T + 2**17 >> 18) + 128


@pytest.mark.parametrize("progressive", [False, True])
def test_exactly_the_samples_that_libjpeg_may_wrap_are_refused(progressive):
    rng, verdicts = np.random.default_rng(0), Counter()
    for _ in range(200):
        pixels = rng.integers(0, 256, (8, 8), np.uint8) >> int(rng.integers(3))
        base = saved(pixels, quality=100, progressive=progressive)
        base = edited(base, DQT, 5, rng.integers(3, 6, 64, np.uint8).tobytes())
        samples = unclamped_samples(base)
        fits = samples.min() >= -384 and samples.max() <= 639
        verdicts[fits] += 1
        if fits:
            check(base)
        else:
            with pytest.raises(hdrcodec.HdrCodecError, match="far outside"):
                check(base)
    assert min(verdicts[True], verdicts[False]) > 30


@pytest.mark.parametrize("path", VALID, ids=lambda path: path.stem)
def test_every_base_of_the_conformance_corpus_passes(path):
    check(path.read_bytes())


@pytest.mark.images("gain-map/*.jpg")
def test_a_phones_file_passes(image_path):
    check(image_path.read_bytes())


@pytest.mark.parametrize("progressive", [False, True])
@pytest.mark.parametrize("subsampling", range(3))
def test_pillows_files_pass_at_every_quality(subsampling, progressive):
    for quality in range(101):
        check(saved(SPECKS, quality=quality, subsampling=subsampling, progressive=progressive))


@pytest.mark.skipif(not shutil.which("cjpeg"), reason="cjpeg is absent")
@pytest.mark.parametrize("sampling", ["1x2", "3x1", "4x2", "2x4", "2x2,2x1,1x2", "1x1,2x2,2x2"])
def test_cjpegs_files_pass(sampling):
    portable = b"P6 83 61 255\n" + SPECKS.tobytes()
    for options in ("-quality 1", "-quality 100 -restart 3B", "-progressive -restart 1"):
        command = ["cjpeg", "-sample", sampling, *options.split()]
        check(subprocess.run(command, input=portable, capture_output=True, check=True).stdout)


@pytest.mark.parametrize(
    ("components", "rows", "size"),
    [(3, (0, 19), 19 * 27 * 3 - 1), (3, (0, 20), 20 * 27 * 3), (3, (-1, 1), 2 * 27 * 3), (2, (0, 1), 27 * 2)],
)
def test_the_core_refuses_arguments_that_would_take_it_out_of_bounds(components, rows, size):
    data = jpeg.compress(GRADE, 85)
    with pytest.raises(ValueError, match=r"wrong size|invalid kernel argument"):
        calls.call(core.decode_jpeg, data, (19, 27, components), rows, np.empty(size, np.uint8))
