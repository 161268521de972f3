"""Files whose note lists options. No bytes there are invalid."""

from collections.abc import Iterator

from generator.assembled_cases import NOTE, PLAIN, grey, one_group
from generator.draft import pack
from generator.sources import Valid
from hdrcodec._container import layout


def valid() -> Iterator[Valid]:
    draft = one_group([grey(2, 3)], PLAIN)
    for name, about, options in (
        ("listed", "The note lists options.", b"exposure=-1.5\0view=sRGB/Film = 2\0later=\xc3\xa9\0"),
        ("malformed", "The note's options are to be ignored.", b"\0=\0\xff\0exposure=\xff\0view=unended"),
    ):
        data = draft.with_chunks(
            [*draft.chunks(), (b"note", pack(layout.Note, {**NOTE, "options": options}))]
        )
        yield Valid(f"chunks-options-{name}", about, data, draft.channels)
