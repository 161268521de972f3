"""Keeps the fuzzers in step with the package: each Python target must accept its own seeds."""

import importlib
from pathlib import Path


def test_every_seed_passes_its_target(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    build, seeds, targets = (
        importlib.import_module(f"fuzz.{name}") for name in ("build", "seeds", "targets")
    )
    assert seeds.SEEDS.keys() == targets.TARGETS.keys() | set(build.NATIVE_TARGETS)
    for name, target in targets.TARGETS.items():
        cases = list(seeds.SEEDS[name]())
        assert cases, name
        for case in cases:
            target(case)
