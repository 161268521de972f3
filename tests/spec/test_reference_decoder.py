"""The product and the reference decoder must restore the same samples, and refuse the same files."""

import ast
import shutil
import subprocess
import sys
import zlib

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pictures import DTYPES, chunks_of, random_bits, same_bits, scene, with_chunks
from reference import SCRIPT, SPEC, decoder

import hdrcodec

EXAMPLE = SPEC / "example.jpg"


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def canonical(picture):
    channels = [channel for part in picture.parts for channel in part.channels.values()]
    return [channel.astype(channel.dtype.newbyteorder("<")).tobytes() for channel in channels]


def by_product(data):
    return canonical(hdrcodec.decode_picture(data, threads=1, max_bytes=decoder.MAX_BYTES))


def by_reference(data):
    return [channel.tobytes() for channel in decoder.decode(data)[2]]


# Small pictures are deflated, so most shapes are large enough to be predicted. The last two span several
# strips and several tiles.
shapes = st.one_of(
    st.tuples(st.integers(1, 8), st.integers(1, 8)),
    st.tuples(st.integers(40, 56), st.integers(40, 56)),
    st.tuples(st.integers(17, 28), st.integers(90, 110)),
    st.tuples(st.integers(500, 700), st.integers(1, 4)),
    st.tuples(st.just(1), st.integers(2049, 2200)),
)
seeds = st.integers(0, 2**16)
options = st.fixed_dictionaries(
    {
        "quality": st.integers(1, 100),
        "effort": st.integers(1, 3),
        "nbc": st.booleans(),
        "tonemap": st.sampled_from(["hill", "local"]),
        "gain_map": st.booleans(),
    }
)


@st.composite
def images(draw, shape, channels):
    """A scene whose bits are disturbed in some of the ways that change how it is coded."""
    dtype, seed = np.dtype(draw(st.sampled_from(DTYPES))), draw(seeds)
    image = scene(*shape, dtype, channels, seed)
    bits = image.view(f"u{dtype.itemsize}")
    noise = random_bits(bits.shape, bits.dtype, seed)
    chance = np.random.default_rng(seed + 1).random(bits.shape)
    top = 8 * dtype.itemsize - 1
    kinds = ["signs", "outliers", "extremes", "holes", "coarse", "flat", "copy", "noise"]
    for kind in draw(st.lists(st.sampled_from(kinds), max_size=2)):
        if kind == "signs":
            bits[: shape[0] // 2] ^= 1 << top
        elif kind == "outliers":
            bits[chance < 0.03] = noise[chance < 0.03]
        elif kind == "extremes":
            bits[chance < 0.03] = np.array([0, 1, 2**top - 1, 2**top, 2 ** (top + 1) - 1], bits.dtype)[
                noise[chance < 0.03] % 5
            ]
        elif kind == "holes":
            bits[chance < 0.3] = 0
        elif kind == "coarse":
            bits -= bits % (1 << draw(st.integers(1, top // 2)))
        elif kind == "flat":
            bits[..., -1] = noise[0, 0, 0]
        elif kind == "copy":
            bits[..., -1] = bits[..., 0]
        else:
            bits[..., 0] = noise[..., 0]
    return image


@seeded(50)
@given(st.data(), shapes, st.integers(1, 5), st.sampled_from("<>"), st.booleans(), options)
def test_arrays(data, shape, channels, byte_order, squeezed, options):
    image = data.draw(images(shape, channels))
    image = image.astype(image.dtype.newbyteorder(byte_order))
    if squeezed and channels == 1:
        image = image[..., 0]
    encoded = hdrcodec.encode(image, threads=1, **options)
    assert same_bits(hdrcodec.decode(encoded, threads=1), image)
    assert same_bits(decoder.as_array(*decoder.decode(encoded)), image)


@seeded(8)
@given(images((40, 44), 3), st.floats(1e-4, 0.5))
def test_bounded_error(image, max_error):
    encoded = hdrcodec.encode(image, max_error=max_error, threads=1)
    assert by_reference(encoded) == by_product(encoded)


@seeded(12)
@given(shapes, seeds, st.sampled_from([0, 0.02, 1]), options)
def test_radiance(shape, seed, disturbed, options):
    light = scene(*shape, "float32", seed=seed)
    exponent = np.frexp(light.max(axis=2, keepdims=True))[1]
    pixels = np.dstack([np.ldexp(light, 8 - exponent), exponent + 128]).astype(np.uint8)
    chosen = np.random.default_rng(seed + 1).random(shape) < disturbed
    pixels[chosen] = random_bits(pixels.shape, np.uint8, seed)[chosen]
    picture = hdrcodec.Picture(
        [hdrcodec.Part(dict(zip("RGBE", pixels.transpose(2, 0, 1), strict=True)), rgbe=True)]
    )
    encoded = hdrcodec.encode(picture, threads=1, **options)
    head, meta, channels = decoder.decode(encoded)
    assert [channel.tobytes() for channel in channels] == by_product(encoded) == canonical(picture)
    assert same_bits(decoder.as_array(head, meta, channels), hdrcodec.decode(encoded, threads=1))


@seeded(10)
@given(st.data(), st.lists(shapes, min_size=1, max_size=2))
def test_parts_with_mixed_types(data, part_shapes):
    names = st.lists(
        st.sampled_from(["R", "G", "B", "A", "Z", "fog.R", "é"]), min_size=1, max_size=4, unique=True
    )
    parts = [
        hdrcodec.Part(
            {name: data.draw(images(shape, 1))[..., 0] for name in data.draw(names)}, name=f"part {index}"
        )
        for index, shape in enumerate(part_shapes)
    ]
    encoded = hdrcodec.encode(hdrcodec.Picture(parts), threads=1)
    assert by_reference(encoded) == by_product(encoded) == canonical(hdrcodec.Picture(parts))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_turned_bases(orientation):
    channels = {"Y": scene(40, 56, "float32", 1)[..., 0]}
    picture = hdrcodec.Picture([hdrcodec.Part(channels, metadata={"orientation": bytes([orientation])})])
    head, _, restored = decoder.decode(hdrcodec.encode(picture, threads=1))
    assert head.base.orientation == orientation
    assert same_bits(restored[0], channels["Y"])


@pytest.mark.skipif(not shutil.which("cjpeg"), reason="cjpeg is absent")
@seeded(60)
@given(
    st.tuples(st.integers(1, 36), st.integers(1, 36)),
    st.sampled_from(["1x1", "2x1", "1x2", "2x2", "4x1", "1x4", "3x2", "2x2,2x1,1x2", "1x1,2x2,1x1"]),
    st.integers(1, 100),
    st.sets(st.sampled_from(["-progressive", "-optimize", "-grayscale", "-rgb", "-restart 3B"]), max_size=2),
    seeds,
)
def test_own_bases(shape, sampling, quality, flags, seed):
    pixels = b"P6 %d %d 255\n" % shape[::-1] + random_bits((*shape, 3), np.uint8, seed).tobytes()
    command = f"cjpeg -sample {sampling} -quality {quality} {' '.join(sorted(flags))}".split()
    base = subprocess.run(command, input=pixels, capture_output=True, check=True).stdout
    encoded = hdrcodec.encode(scene(*shape, channels=1), base=base, effort=1, threads=1)
    assert by_reference(encoded) == by_product(encoded)


def outcome(decode, refusal, data):
    try:
        return decode(data)
    except refusal:
        return "refused"


@pytest.mark.parametrize(
    ("file", "tag"),
    [(EXAMPLE, b"HEAD"), (EXAMPLE, b"TILE"), (SPEC / "conformance/valid/fast-single-key.jpg", b"TILE")],
    ids=["HEAD", "TILE", "fast TILE"],
)
def test_the_same_changes_to_a_chunk_are_refused(file, tag):
    data = file.read_bytes()
    chunks = dict(chunks_of(data))
    size, body = chunks[tag][:1], chunks[tag]
    if tag == b"HEAD":
        body = zlib.decompress(body[1:], wbits=-15)
    refused = []
    for at, flip in np.ndindex(len(body), 3):
        changed = body[:at] + bytes([body[at] ^ (1, 4, 128)[flip]]) + body[at + 1 :]
        if tag == b"HEAD":
            changed = size + zlib.compress(changed, wbits=-15)
        damaged = with_chunks(data, {**chunks, tag: changed}.items())
        result = outcome(by_reference, decoder.Rejected, damaged)
        assert outcome(by_product, hdrcodec.HdrCodecError, damaged) == result, (at, flip)
        refused.append(result == "refused")
    assert any(refused) and not all(refused)


def run(*arguments):
    return subprocess.run([sys.executable, SCRIPT, *arguments], capture_output=True, text=True)


def test_the_suffix_chooses_an_array_or_the_canonical_bytes(tmp_path):
    image = scene(6, 5)
    (tmp_path / "in.jpg").write_bytes(hdrcodec.encode(image))
    for name in "out.npy", "out.raw":
        assert run(tmp_path / "in.jpg", tmp_path / name).returncode == 0
    assert same_bits(np.load(tmp_path / "out.npy"), image)
    assert (tmp_path / "out.raw").read_bytes() == image.transpose(2, 0, 1).astype("<f2").tobytes()


@pytest.mark.parametrize("case", ["absent", "truncated", "no array"])
def test_a_refusal_is_one_line_and_no_output(tmp_path, case):
    mixed = hdrcodec.Part({"Y": np.ones((2, 2), np.float16), "Z": np.ones((2, 2), np.float32)})
    files = {"truncated": EXAMPLE.read_bytes()[:-2], "no array": hdrcodec.encode(hdrcodec.Picture([mixed]))}
    if case in files:
        (tmp_path / "in.jpg").write_bytes(files[case])
    result = run(tmp_path / "in.jpg", tmp_path / "out.npy")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert not (tmp_path / "out.npy").exists()


def test_it_imports_only_the_standard_library_and_numpy():
    nodes = list(ast.walk(ast.parse(SCRIPT.read_text(encoding="utf-8"))))
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    assert {module.split(".")[0] for module in modules} - sys.stdlib_module_names == {"numpy"}
