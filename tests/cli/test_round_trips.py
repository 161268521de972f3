"""Files go through the command and come back whole, as OpenImageIO sees them."""

from pathlib import Path

import pytest
from cli.running import succeeds
from PIL import Image

SAMPLES = Path(__file__).resolve().parents[2] / "samples"


def seen_by_openimageio(path):
    """The windows, channels and sample bytes of every part and level, or None if it cannot read them."""
    oiio = pytest.importorskip("OpenImageIO")
    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    reader = oiio.ImageInput.open(str(path), config)
    if not reader:
        oiio.geterror()
        return None
    seen, part = [], 0
    while reader.seek_subimage(part, 0):
        level = 0
        while reader.seek_subimage(part, level):
            spec = reader.spec()
            seen.append((str(spec.roi), str(spec.roi_full), spec.channelnames))
            kinds = spec.channelformats or [spec.format] * spec.nchannels
            if len(set(map(str, kinds))) == 1:
                seen.append(
                    (str(kinds[0]), reader.read_image(part, level, 0, len(kinds), kinds[0]).tobytes())
                )
            else:
                seen += [
                    (str(kind), reader.read_image(part, level, i, i + 1, kind).tobytes())
                    for i, kind in enumerate(kinds)
                ]
            level += 1
        part += 1
    reader.close()
    return seen


def round_trip(source):
    Path("out").mkdir()
    succeeds("encode", source, "out/image.jpg", "--verify")
    with Image.open("out/image.jpg") as preview:
        preview.load()
    succeeds("decode", "out/image.jpg")
    (restored,) = set(Path("out").iterdir()) - {Path("out/image.jpg")}
    return restored


def assert_comes_back(source):
    restored = round_trip(source)
    assert restored.suffix == source.suffix
    expected = seen_by_openimageio(source)
    if expected is None:
        succeeds("verify", "out/image.jpg", restored)
    else:
        is_same = seen_by_openimageio(restored) == expected  # Kept from pytest, which would diff megabytes.
        assert is_same


@pytest.mark.parametrize("name", ["sunset.exr", "studio.hdr"])
def test_samples(name):
    assert_comes_back(SAMPLES / name)


@pytest.mark.images("half/*", "radiance/*", "layers/*", "unusual/*", "integer/*", "photos/*", "contrast/*")
def test_real_images(image_path):
    if image_path.name.startswith("deep-"):
        assert "carried whole (deep OpenEXR)" in succeeds("encode", image_path, "out.jpg").stdout
        succeeds("decode", "out.jpg")
        assert Path("out.exr").read_bytes() == image_path.read_bytes()
    else:
        assert_comes_back(image_path)


@pytest.mark.images("low-light/*.bmp", "gain-map/*.jpg")
def test_other_formats_come_back_as_png(image_path):
    with Image.open(round_trip(image_path)) as restored, Image.open(image_path) as original:
        assert restored.format == "PNG"
        is_same = restored.tobytes() == original.convert("RGB").tobytes()
    assert is_same
