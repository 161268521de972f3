import numpy as np
from formats.format_checks import noise

from hdrcodec._formats import differences
from hdrcodec._model.picture import Part, Picture


def test_storage_does_not_count():
    image = noise((5, 6, 3), "<f4")
    assert differences(Picture.from_array(image.astype(">f4", order="F")), Picture.from_array(image)) == []


def test_bits_count_where_values_would_not():
    original = np.zeros((600, 600), "f2")
    original[599, 0] = np.nan
    restored = original.copy()
    restored[500, 7] = -0.0
    restored.view("u2")[599, 0] += 1
    pictures = Picture.from_array(restored), Picture.from_array(original)
    assert differences(*pictures) == ["channel Y: 2 of 360,000 samples differ, first at x=7, y=500"]


def test_each_difference_gets_a_line():
    plane = np.zeros((2, 3), "u1")
    restored = Part({"R": plane.astype("f2"), "X": plane}, name="b", metadata={"icc": b"1", "xmp": b""})
    original = Part({"R": plane, "G": plane}, name="a", metadata={"icc": b"2", "exif": b""})
    assert differences(Picture([restored]), Picture([original, original])) == [
        "the number of parts and levels is 1, where the original has 2",
        "part 'a': the name is 'b', where the original has 'a'",
        "part 'a': channel X is not in the original",
        "part 'a': channel R is 3 x 2 float16, where the original is 3 x 2 uint8",
        "part 'a': channel G is missing",
        "part 'a': metadata xmp is not in the original",
        "part 'a': metadata icc differs",
        "part 'a': metadata exif is missing",
    ]
