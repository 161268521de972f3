import numpy as np
import pytest
from pictures import DTYPES, random_bits, same_bits, scene

import hdrcodec
from hdrcodec import Part, Picture
from hdrcodec._formats import differences
from hdrcodec._model.bound import Bound
from hdrcodec._residual.lattice import quantize


def assert_within(result, original, bound, floor=0):
    with np.errstate(all="ignore"):
        exact, near = original.astype(np.longdouble), result.astype(np.longdouble)
        special = ~np.isfinite(exact) | (exact == 0)
        assert (np.abs(near - exact) <= np.maximum(bound * np.abs(exact), floor))[~special].all()
    assert result[special].tobytes() == original[special].tobytes()


@pytest.mark.parametrize(
    ("bound", "floor"),
    [
        *((bound, 0) for bound in (1e-18, 1e-9, 1e-5, 2**-12, 3e-4, 0.01, 0.1, 0.5)),
        *((0.02, floor) for floor in (1e-44, 1e-3, 2.5, 1e30)),
        *((bound, 7) for bound in (1e-18, 1e-5, 0.5)),
    ],
)
@pytest.mark.parametrize("dtype", DTYPES)
def test_the_bound_holds_for_any_bits_and_a_second_pass_changes_nothing(dtype, bound, floor):
    words = f"u{np.dtype(dtype).itemsize}"
    edges = [np.arange(70000).astype(words), ~np.arange(70000).astype(words)]
    if np.dtype(dtype).kind == "f":
        edges.append(np.array([np.inf], dtype).view(words) - np.arange(3000).astype(words))
    with np.errstate(all="ignore"):
        edges.append(np.linspace(0, 2 * floor / bound, 30000).astype(dtype).view(words))
    samples = np.concatenate([random_bits(100000, words), *edges]).view(dtype)
    once = quantize(samples, Bound(bound, floor))
    assert_within(once, samples, bound, floor)
    assert same_bits(quantize(once, Bound(bound, floor)), once)


@pytest.mark.parametrize("dtype", ["float16", "float32", ">f8", "uint16"])
def test_colour_is_bounded_and_alpha_exact(dtype):
    image = scene(200, 300, dtype, channels=4)
    data = hdrcodec.encode(image, max_error=0.01)
    restored = hdrcodec.decode(data)
    assert_within(restored[..., :3], image[..., :3], 0.01)
    assert same_bits(restored[..., 3], image[..., 3])
    assert len(data) < 0.75 * len(hdrcodec.encode(image))
    assert same_bits(hdrcodec.decode(hdrcodec.encode(restored, max_error=0.01)), restored)


def test_other_channels_are_exact_unless_named():
    names = ["R", "G", "B", "A", "Z", "normal.X", "CryptoObject00.R", "diffuse.R", "diffuse.G", "diffuse.B"]
    image = scene(40, 40, "float32", len(names))
    picture = Picture([Part({name: image[..., index] for index, name in enumerate(names)})])
    data = hdrcodec.encode(picture, max_error=0.02, lossy_channels=["Z"])
    restored = hdrcodec.decode_picture(data)
    changed = [
        name
        for index, name in enumerate(names)
        if (restored.parts[0].channels[name] != image[..., index]).any()
    ]
    assert changed == ["R", "G", "B", "Z", "diffuse.R", "diffuse.G", "diffuse.B"]
    declared = {
        channel["name"]: channel["max_error"] for channel in hdrcodec.info(data)["parts"][0]["channels"]
    }
    assert declared == {name: 0.02 * (name in changed) for name in names}
    assert differences(restored, picture, bounds=[{name: Bound(declared[name]) for name in names}]) == []
    assert len(differences(restored, picture, bounds=[dict.fromkeys(names, Bound(0.01))])) == len(changed)


@pytest.mark.parametrize(
    "options",
    [
        *({"max_error": bound} for bound in (-0.1, 1, float("nan"), "1%")),
        {"lossy_channels": ["R"]},
        {"floor": 0.1},
        {"max_error": 0.01, "lossy_channels": ["Q"]},
    ],
)
def test_bad_bounds_are_refused(options):
    with pytest.raises(hdrcodec.OptionError):
        hdrcodec.encode(scene(8, 8), **options)
