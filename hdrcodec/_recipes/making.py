"""Makes a recipe: pieces, quotes and tables where they give the file's bytes, and literals between them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from hdrcodec._core import calls
from hdrcodec._core import codec as core
from hdrcodec._formats.catalog import survey
from hdrcodec._model.errors import DamagedError
from hdrcodec._model.picture import Array, Picture
from hdrcodec._model.recipe import Block, Index, Piece, Quote, Step, Table
from hdrcodec._recipes import syntax
from hdrcodec._recipes.fitting import Fit, fit_blocks
from hdrcodec._recipes.pieces import Samples
from hdrcodec._system.threads import thread_map

_LONGEST_LITERAL = 1 << 30

_SHORTEST_QUOTE = 96
_MOST_SEARCHES = 64
_PREFIX = 32
"""A value may start with this many bytes that the file has elsewhere, such as the name of its type."""


def make_recipe(source: bytes | memoryview, picture: Picture, threads: int = 1) -> bytes:
    """A recipe for `source`, from which `picture` was read. It has been shown to give `source`.

    The coders, which take nearly all the time, run once: each block is compared with the file as it is
    fitted. The reader then follows the finished recipe, and takes each of those streams as it is, provided
    that it would have asked the coder for the same.
    """
    source, size = memoryview(source), len(source)
    samples, findings = Samples(picture, size), survey(source, picture)
    blocks = _affordable([each for each in findings if isinstance(each, Block)], samples)
    with thread_map(threads) as run:
        fits = fit_blocks(blocks, source, samples, run)
    quotes = _find_quotes(source, picture, (each[:2] for each in fits))
    claims: list[tuple[int, int, Piece | Quote]] = [*(each[:3] for each in fits), *quotes]
    if claims:
        steps = _steps(source, claims, [each for each in findings if isinstance(each, Index)])
        recipe = syntax.pack(steps, size)
        with suppress(DamagedError):  # Patches can pass the limit on a recipe's size.
            arguments = recipe, samples.parts, _entries(picture), size, _known_streams(steps, fits)
            if calls.call(core.follow_recipe, *arguments).startswith(source):
                return recipe
    return syntax.pack(_steps(source, [], []), size)


def rebuild(recipe: bytes | memoryview, picture: Picture, size: int, threads: int = 1) -> bytes:
    """Follow a recipe, as the reader does, on a picture that is in memory.

    Raises:
        DamagedError: The recipe is invalid, or does not fit the picture or the size.
        UnsupportedError: The recipe is of a later version.
    """
    parts = Samples(picture, size).parts
    return calls.call(core.follow_recipe, recipe, parts, _entries(picture), size, threads=threads)


def _entries(picture: Picture) -> list[tuple[int, bytes, bytes]]:
    return [
        (number, key.encode(errors="surrogateescape"), bytes(value))
        for number, part in enumerate(picture.parts)
        for key, value in part.metadata.items()
    ]


def _affordable(blocks: Sequence[Block], samples: Samples) -> list[Block]:
    """Those that stay within the limit on a recipe's work."""
    kept, allowance = [], samples.allowance
    for block in blocks:
        with suppress(DamagedError):
            if (cost := samples.cost(block.piece)) <= allowance:
                kept.append(block)
                allowance -= cost
    return kept


def _known_streams(steps: Sequence[Step], fits: Sequence[Fit]) -> tuple[Array, bytes]:
    """What the coders were asked and what they gave, in the order of the steps."""
    by_piece = {id(each.piece): each for each in fits}
    coded = [by_piece[id(step)] for step in steps if isinstance(step, Piece) and step.method.coder]
    requests = np.array([(each.request, len(each.stream)) for each in coded], np.uint64)
    return requests, b"".join(each.stream for each in coded)


def _steps(
    source: memoryview, fits: Sequence[tuple[int, int, Piece | Quote]], indices: Sequence[Index]
) -> list[Step]:
    """Steps that cover the file. Literals are cut wherever an index points."""
    claims: list[tuple[int, int, Piece | Quote | Index]] = [
        *fits,
        *((each.start, each.end, each) for each in indices),
    ]
    cuts = {*range(0, len(source), _LONGEST_LITERAL), len(source)}
    cuts.update(target for index in indices for target in index.targets if target < len(source))
    claimed, reached = {}, 0
    for start, end, claim in sorted(claims, key=lambda each: each[0]):
        if reached <= start < end <= len(source):
            claimed[start], reached = (end, claim), end
            cuts |= {start, end}
    edges = [0]
    for cut in sorted(cuts):
        if cut >= claimed.get(edges[-1], (edges[-1] + 1,))[0]:
            edges.append(cut)
    places = {start: (number, end - start) for number, (start, end) in enumerate(pairwise(edges))}
    steps: list[Step] = []
    for start, end in pairwise(edges):
        found = claimed[start][1] if start in claimed else None
        step = _table(found, source, places) if isinstance(found, Index) else found
        steps.append(step or source[start:end].tobytes())
    return steps


def _table(index: Index, source: memoryview, places: dict[int, tuple[int, int]]) -> Table | None:
    """The step for an index, if each of its targets is a step and has the size that the index gives."""
    if not places.keys() >= set(index.targets):
        return None
    steps, sizes = zip(*(places[target] for target in index.targets), strict=True)
    held = np.frombuffer(source[index.start : index.end], f"{'>' if index.big_endian else '<'}u{index.width}")
    is_right = tuple(held.tolist()) == (sizes if index.of_sizes else index.targets)
    return Table(index.of_sizes, index.width, index.big_endian, steps) if is_right else None


def _find_quotes(
    source: memoryview, picture: Picture, taken: Iterable[tuple[int, int]]
) -> Iterator[tuple[int, int, Quote]]:
    """The start, end and step of each long metadata value outside the spans `taken`, so it is stored once."""
    gaps, reached = [], 0
    for start, end in sorted([*taken, (len(source), len(source))]):
        if start - reached >= _SHORTEST_QUOTE - _PREFIX:
            gaps.append((reached, source[reached:start].tobytes()))
        reached = max(reached, end)
    entries = [
        (value, place, key)
        for place, part in enumerate(picture.parts)
        for key, value in part.metadata.items()
        if len(value) >= _SHORTEST_QUOTE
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
