"""Finds the long metadata values among a file's bytes, so that the archive holds each only once."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from hdrcodec._model.picture import Picture
from hdrcodec._recipes.steps import Quote

_SHORTEST = 96
_MOST_SEARCHES = 64
_PREFIX = 32
"""A value may start with this many bytes that the file has elsewhere, such as the name of its type."""


def find_quotes(
    source: memoryview, picture: Picture, taken: Iterable[tuple[int, int]]
) -> Iterator[tuple[int, int, Quote]]:
    """The start, end and step of each, outside the spans that are `taken`."""
    gaps, reached = [], 0
    for start, end in sorted([*taken, (len(source), len(source))]):
        if start - reached >= _SHORTEST - _PREFIX:
            gaps.append((reached, source[reached:start].tobytes()))
        reached = max(reached, end)
    entries = [
        (value, place, key)
        for place, part in enumerate(picture.parts)
        for key, value in part.metadata.items()
        if len(value) >= _SHORTEST
    ]
    for value, place, key in sorted(entries, key=lambda entry: -len(entry[0]))[:_MOST_SEARCHES]:
        for index, (start, gap) in enumerate(gaps):
            if (at := gap.find(value[_PREFIX:])) < 0:
                continue
            skip, end = _PREFIX, at + len(value) - _PREFIX
            while skip and at and gap[at - 1] == value[skip - 1]:
                skip, at = skip - 1, at - 1
            gaps[index : index + 1] = (start, gap[:at]), (start + end, gap[end:])
            yield start + at, start + end, Quote(place, key.encode(errors="surrogateescape"), skip)
            break
