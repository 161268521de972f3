"""`hdrcodec denoise` finds a render's guides, under the names that renderers give them."""

import numpy as np
import pytest
from cli.running import in_process

import hdrcodec
from hdrcodec import Part, Picture, filters

RANDOM = np.random.default_rng(0)
LIGHT = (RANDOM.gamma(6, 0.05, (48, 48, 1)) * [1, 0.8, 0.6]).astype(np.float32)
GUIDE = RANDOM.random((48, 48, 3), np.float32)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def part(*layers, name="", light=LIGHT, **metadata):
    """Each layer is `prefix:letters`. Those without a prefix, and Blender's Combined, hold the light."""
    channels = {}
    for layer in layers:
        prefix, letters = layer.split(":")
        source = light if prefix.endswith("Combined") or (not prefix and letters == "RGB") else GUIDE
        channels |= {f"{prefix}.{letter}".lstrip("."): source[..., i] for i, letter in enumerate(letters)}
    return Part(
        channels, name, metadata={f"exr/{key}": b"string\0" + value for key, value in metadata.items()}
    )


def denoised(capsys, parts, flags=""):
    hdrcodec.write("in.exr", Picture(parts))
    status, output, errors = in_process(capsys, f"denoise in.exr out.exr --force {flags}")
    assert status == 0, errors
    return hdrcodec.read("out.exr").parts, output + errors


CYCLES = ("V.Combined:RGB", "V.DiffCol:RGB", "V.Normal:XYZ", "V.Depth:Z")
DENOISING = ("V.Denoising Albedo:RGB", "V.Denoising Normal:XYZ", "V.Denoising Depth:Z")
NAMINGS = {
    "Mitsuba": ([part(":RGB", "albedo:RGB", "nn:XYZ", "dd.y:T")], "albedo", "nn", "dd.y"),
    "Mitsuba's own": ([part(":RGB", "sh_normal:XYZ", "depth:T")], "sh_normal", "depth"),
    "Cycles": ([part(*CYCLES)], "V.DiffCol", "V.Normal", "V.Depth"),
    "Cycles' denoising data": ([part(*CYCLES, *DENOISING)], *(name.split(":")[0] for name in DENOISING)),
    "another view layer": ([part("A.Combined:RGB", "A.Normal:XYZ", *CYCLES)], "A.Normal"),
    "a composite": ([part("Composite.Combined:RGB", *CYCLES[1:3])], "V.DiffCol", "V.Normal"),
    "Arnold": (
        [part(":RGB", "diffuse:RGB", "diffuse_albedo:RGB", "N:XYZ", ":Z")],
        "diffuse_albedo",
        "N",
        "Z",
    ),
    "RenderMan": ([part(":RGB", "albedo:rgb", "albedo_var:rgb", "Nn:xyz", ":z")], "albedo", "Nn", "z"),
    "V-Ray": ([part(":RGB", "VRayDiffuseFilter:RGB", "VRayZDepth:RGB")], "VRayDiffuseFilter", "VRayZDepth"),
    "V-Ray alone": (
        [part(":RGB", "diffuse:RGB", "bumpNormals:XYZ", vrayInfo=b"6")],
        "diffuse",
        "bumpNormals",
    ),
    "parts": (
        [part(":RGB", name="rgba"), part(":RGB", name="albedo", light=GUIDE), part("N:XYZ", name="N")],
        *("albedo", "N"),
    ),
    "views": (
        [part(":RGB", name="rgba_right"), part(":Z", name="depth_left"), part(":Z", name="depth_right")],
        "depth_right",
    ),
}


@pytest.mark.parametrize("naming", NAMINGS)
def test_guides_are_found_and_named(capsys, naming):
    parts, *names = NAMINGS[naming]
    assert f"guided by {', '.join(map(repr, names))};" in denoised(capsys, parts)[1]


@pytest.mark.parametrize(
    ("flags", "options", "note"),
    [
        ("", {"albedo": GUIDE, "depth": GUIDE[..., 0]}, "guided by"),
        ("--no-guides", {}, "--noise camera"),
        ("--noise camera", {"noise": "camera"}, None),
        ("--method paper", {"method": "paper"}, None),
    ],
)
def test_the_command_does_as_the_library_and_leaves_the_guides(capsys, flags, options, note):
    source = part(":RGB", "albedo:RGB", ":Z")
    (result,), said = denoised(capsys, [source], flags)
    expected = filters.denoise(LIGHT, linear=True, **options)
    assert np.array_equal(np.dstack([result.channels[name] for name in "RGB"]), expected)
    for name in source.channels.keys() - set("RGB"):
        assert np.array_equal(result.channels[name], source.channels[name])
    assert note in said if note else "render" not in said


def test_a_photograph_with_depth_is_no_render(capsys):
    photograph = RANDOM.normal(0.5, 0.05, LIGHT.shape).astype(np.float32)
    assert "render" not in denoised(capsys, [part(":RGB", ":Z", light=photograph)])[1]


def test_a_guide_does_not_guide_itself(capsys):
    assert (
        "guided by 'N';"
        in denoised(capsys, [part(":RGB", "albedo:RGB", "N:XYZ")], "--layer albedo --noise render")[1]
    )


def test_flags_that_disagree_are_refused(capsys):
    hdrcodec.write("in.exr", Picture([part(":RGB")]))
    status, _, errors = in_process(capsys, "denoise in.exr --noise render --sigma 1")
    assert status == 2
    assert "--noise render does not go with --sigma" in errors
