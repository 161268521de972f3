"""Finds the cases of every `*_cases` module, and holds what those modules share."""

import copy
import importlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from generator.draft import Draft


class Invalid(NamedTuple):
    """`symptom` is part of hdrcodec's message, which shows that the file gets as far as the rule.

    With `only_recipe` the samples are sound, and a decoder that leaves recipes unchecked gives them.
    """

    section: str
    name: str
    reason: str
    symptom: str
    data: bytes
    only_recipe: bool = False


Cases = Iterator[tuple[str, str, str, bytes | Draft]]


def collect(kind: str) -> Iterator[Any]:
    """What each module's function `valid` or `invalid` gives."""
    for path in sorted(Path(__file__).parent.glob("*_cases.py")):
        yield from getattr(importlib.import_module(f"generator.{path.stem}"), kind, list)()


def by_section(sections: Iterable[tuple[str, Callable[[], Cases]]]) -> Iterator[Invalid]:
    """Each case, under the section that states its rule."""
    for section, make in sections:
        for name, reason, symptom, file in make():
            yield Invalid(section, name, reason, symptom, file.data() if isinstance(file, Draft) else file)


def edited(draft: Draft, path: str, value: Any) -> Draft:
    """A copy with one field set to a value, or to a function of what it was."""
    result = copy.deepcopy(draft)
    *steps, last = (int(step) if step.isdigit() else step for step in path.split("."))
    holder: Any = vars(result)
    for step in steps:
        holder = holder[step]
    holder[last] = value(holder[last]) if callable(value) else value
    return result


def longer(values: list[int]) -> list[int]:
    return [*values, 0]


def shorter(values: Any) -> Any:
    return values[:-1]
