"""The Exif tags that stay true when a picture is turned, tone-mapped and compressed, with their forms.

Any other tag may describe the source's samples, point into its file or hide a location, so it is not copied.
"""

from typing import NamedTuple

BYTE, TEXT, SHORT, LONG, FRACTION, BYTES, SIGNED_FRACTION = 1, 2, 3, 4, 5, 7, 10


class Form(NamedTuple):
    """A field type, and how many values it takes, or 0 for any number."""

    type: int
    length: int


def _forms(field_type: int, count: int, *tags: int) -> dict[int, Form]:
    return dict.fromkeys(tags, Form(field_type, count))


DATES = (306, 36867, 36868)
MAIN = {
    **_forms(TEXT, 0, 270, 271, 272, 305, 306, 315, 33432),  # Description, camera, software, date, credits
    **_forms(SHORT, 1, 18246, 18249),  # Rating
    **_forms(BYTE, 0, *range(40091, 40096)),  # Windows's title, comment, author, keywords and subject
}
PHOTO = {
    **_forms(TEXT, 0, 36867, 36868, 36880, 36881, 36882, 37520, 37521, 37522),  # Times
    **_forms(TEXT, 0, 34852, 42016, 42032, 42033, *range(42035, 42045)),  # Owner, body, lens and credits
    **_forms(FRACTION, 1, 33434, 33437, 37378, 37381, 37382, 37386, 41483, 41493, 41988),  # Exposure, lens
    **_forms(SIGNED_FRACTION, 1, 37377, 37379, 37380, 37888),  # Shutter, brightness, bias, temperature
    **_forms(SHORT, 0, 34855),  # Sensitivity
    **_forms(LONG, 1, *range(34865, 34870)),  # Its kinds
    **_forms(SHORT, 1, 34850, 34864, 37383, 37384, 37385, 41495, 41985, 41986, 41987, 42080),  # Modes
    **_forms(SHORT, 1, *range(41989, 41995), 41996),  # 35 mm focal length, and the camera's settings
    **_forms(FRACTION, 4, 42034),  # The lens's range
    **_forms(BYTES, 1, 41728, 41729),  # File source and scene type
    **_forms(BYTES, 0, 37510),  # Comment
}
GPS = {
    **_forms(TEXT, 0, 1, 3, 8, 9, 10, 12, 14, 16, 18, 19, 21, 23, 25, 29),
    **_forms(FRACTION, 3, 2, 4, 7, 20, 22),
    **_forms(FRACTION, 1, 6, 11, 13, 15, 17, 24, 26, 31),
    **_forms(BYTE, 1, 5),
    **_forms(BYTES, 0, 27, 28),
    **_forms(SHORT, 1, 30),
}
