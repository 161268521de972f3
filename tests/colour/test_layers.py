import numpy as np
import pytest

from hdrcodec._colour import choose_scene, colour_channels, layers
from hdrcodec._model.errors import OptionError
from hdrcodec._model.picture import Part, Picture


def part(channels, name="", dtype=np.float16, **fields):
    return Part({channel: np.ones((2, 3), dtype) for channel in channels.split(",")}, name, **fields)


def rgb(prefix):
    return f"{prefix}.B,{prefix}.G,{prefix}.R"


@pytest.mark.parametrize(
    ("channels", "expected"),
    [
        ("A,B,G,R,Z", "R,G,B"),
        (f"{rgb('Albedo')},B,G,R", "R,G,B"),
        (
            f"{rgb('Mask Layer.Combined')},{rgb('A.Emit')}",
            ",".join(rgb("Mask Layer.Combined").split(",")[::-1]),
        ),
        (f"{rgb('diffuse')},rgba.blue,rgba.green,rgba.red", "rgba.red,rgba.green,rgba.blue"),
        (f"{rgb('CryptoObject00')},Z,{rgb('sky')}", "sky.R,sky.G,sky.B"),
        (f"{rgb('CryptoObject00')},Z", "Z"),
        (f"{rgb('diffuse')},Y", "Y"),
        ("BY,RY,Y", "RY,Y,BY"),
        ("A,Y,Z", "Y"),
        ("X,Y,Z", "X,Y,Z"),
        ("N.X,N.Y,N.Z,G", "G"),
        ("A,temperature", "temperature"),
        ("R,r,G,B", "R,G,B"),
    ],
)
def test_the_beauty_is_chosen(channels, expected):
    assert choose_scene(Picture([part(channels)])).channels == tuple(expected.split(","))


@pytest.mark.parametrize(("count", "expected"), [(1, "Y"), (2, "Y"), (3, "RGB"), (4, "RGB"), (12, "012")])
def test_arrays_of_any_channel_count(count, expected):
    picture = Picture.from_array(np.ones((2, 2, count), np.uint32))
    scene = choose_scene(picture)
    assert scene.channels == tuple(expected)
    assert scene.grey == (count < 3)
    assert len(colour_channels(picture.parts[0])) == {2: 1, 4: 3}.get(count, count)


def test_parts_are_ranked_by_name_and_reduced_levels_are_skipped():
    picture = Picture(
        [
            part("Z", "depth"),
            part("B,G,R", "normal"),
            part("B,G,R", "diffuse"),
            part("B,G,R", "rgba_left"),
            part("B,G,R", "rgba_left", level=(1, 1)),
        ]
    )
    assert choose_scene(picture).part == 3
    assert layers(picture) == ["depth", "normal", "diffuse", "rgba_left"]
    assert [choose_scene(picture, name).part for name in layers(picture)] == [0, 1, 2, 3]


def test_a_blank_pass_gives_way_but_a_black_beauty_does_not():
    for first, expected in (("emission", "sky.R"), ("beauty", "beauty.R")):
        picture = Picture([part(f"{rgb(first)},{rgb('sky')}")])
        for name in rgb(first).split(","):
            picture.parts[0].channels[name][:] = 0
        assert choose_scene(picture).channels[0] == expected


def test_a_layer_is_named_in_full_or_by_its_ending():
    picture = Picture([part(f"{rgb('one.Combined')},one.Depth.Z,{rgb('two.Combined')}")])
    assert choose_scene(picture, "two.Combined").channels[0] == "two.Combined.R"
    assert choose_scene(picture, "depth").channels == ("one.Depth.Z",)
    for name in ("Combined", "missing", ""):
        with pytest.raises(OptionError, match=r"'one\.Combined', 'one\.Depth', 'two\.Combined'"):
            choose_scene(picture, name)


def test_parts_of_one_name_can_each_be_chosen():
    picture = Picture([part("B,G,R"), part("B,G,R")])
    assert [choose_scene(picture, name).part for name in layers(picture)] == [0, 1]


def test_only_light_is_colour():
    light = f"B,G,R,{rgb('View Layer.DiffDir')},{rgb('specular_indirect')},left.Y"
    data = ["A,Z,RY,BY,pscale,id,left.A,forward.u,forward.v,bent.X,bent.Y,bent.Z,offset.x,offset.y"]
    data += map(
        rgb, ["N", "P", "worldNormal", "motionvector", "objectID", "crypto_asset00", "uv", "things01"]
    )
    metadata = {"exr/cryptomatte/0a1b2c3/name": b"string\0things"}
    assert colour_channels(part(",".join([light, *data]), metadata=metadata)) == light.split(",")
    assert colour_channels(part("B,G,R", "Position")) == []
    assert colour_channels(part("B,G,R", dtype=np.uint32, metadata={"exr/lineOrder": b""})) == []
    assert colour_channels(part("R,G,B,E", dtype=np.uint8, rgbe=True)) == ["R", "G", "B"]


@pytest.mark.parametrize(("tag", "expected"), [(b"\6", 6), (b"", 1), (b"\0", 1), (b"\x09", 1)])
def test_orientation(tag, expected):
    assert choose_scene(Picture([part("Y", metadata={"orientation": tag})])).orientation == expected
