"""Deep samples composited front to back. Volumes count as points at their fronts."""

from __future__ import annotations

from collections.abc import Container

import numpy as np

from hdrcodec._model.picture import Array

_DEPTHS = ("ZBack", "Z")


def flatten(counts: Array, samples: dict[str, Array]) -> dict[str, Array]:
    """One value per pixel. Depths, identifiers and channels without alpha take the nearest sample's."""
    owners = np.repeat(np.arange(len(counts)), counts)
    order = np.lexsort([*(samples[name] for name in _DEPTHS if name in samples), owners])
    starts = np.cumsum(counts) - counts
    filled = np.flatnonzero(counts)
    weights: dict[str, Array] = {}
    flat = {}
    with np.errstate(invalid="ignore", over="ignore"):
        for name, values in samples.items():
            alpha = _alpha_of(name, samples)
            if alpha is None or name in _DEPTHS or values.dtype.kind == "u":
                flat[name] = np.zeros(len(counts), values.dtype)
                flat[name][filled] = values[order[starts[filled]]]
                continue
            if alpha not in weights:
                weights[alpha] = _visibility(samples[alpha][order], starts, counts)
            seen = np.where(weights[alpha] > 0, values[order] * weights[alpha], 0)
            flat[name] = np.bincount(owners, seen, len(counts))
    return flat


def _alpha_of(name: str, names: Container[str]) -> str | None:
    """The channel's own alpha, as AR for R, or else the common one, in the nearest enclosing layer."""
    *layers, base = name.split(".")
    if base in ("A", "AR", "AG", "AB"):
        return name
    for depth in range(len(layers), -1, -1):
        for alpha in (f"A{base}", "A") if base in ("R", "G", "B") else ("A",):
            if (found := ".".join([*layers[:depth], alpha])) in names:
                return found
    return None


def _visibility(alpha: Array, starts: Array, counts: Array) -> Array:
    """How much of each sample shows through those before it."""
    passed = 1 - np.clip(np.nan_to_num(alpha.astype(np.float32)), 0, 1)
    visible = np.ones_like(passed)
    pixels = np.arange(len(counts))
    for rank in range(1, counts.max()):
        pixels = pixels[counts[pixels] > rank]
        places = starts[pixels] + rank
        visible[places] = visible[places - 1] * passed[places - 1]
    return visible
