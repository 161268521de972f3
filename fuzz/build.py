"""Compiles the C harnesses, and a copy of the package whose parsers' C is sanitized."""

import shutil
import subprocess
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
NATIVE_TARGETS = {"residual": "_codec", "scanlines": "_formats", "row_filters": "_formats"}
"""Each harness in native/, and the package whose kernels it calls."""

_PYTHON_FACES = ("module", "arguments")
_CLANG = (
    *("clang", "-std=c11", "-O2", "-gline-tables-only", "-fPIC", "-ffp-contract=off", "-Wall", "-Wextra"),
    *("-fsanitize=address,undefined,fuzzer-no-link", "-fno-sanitize-recover=all"),
)
# The lanes compare at every step and branch on none of it, so tracing that would only cost time.
_EXTRA_FLAGS = {"_codec": ["-fno-sanitize-coverage=trace-cmp"], "_formats": [], "_base_layer": []}


def harness(work: Path, target: str) -> Path:
    """The libFuzzer program of a native target."""
    package = NATIVE_TARGETS[target]
    kernels = [path for path in _objects(work, package) if path.stem not in _PYTHON_FACES]
    program, source = work / "build" / target, ROOT / "fuzz" / "native" / f"{target}.c"
    flags = ["-fsanitize=fuzzer", *_EXTRA_FLAGS[package], f"-I{_native(package)}"]
    _clang(*flags, source, *kernels, "-o", program)
    return program


def sanitized_package(work: Path) -> Path:
    """A folder to import `hdrcodec` from."""
    copy = work / "build" / "hdrcodec"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(ROOT / "hdrcodec", copy, ignore=shutil.ignore_patterns("native", "__pycache__"))
    for package in _EXTRA_FLAGS:
        for module in (copy / package).glob("_native.*.so"):
            module.unlink()
        _clang("-shared", *_objects(work, package), "-o", copy / package / "_native.abi3.so")
    return copy.parent


def _native(package: str) -> Path:
    return ROOT / "hdrcodec" / package / "native"


def _objects(work: Path, package: str) -> list[Path]:
    """A package's object files, compiled again if any of its C is newer."""
    folder = work / "build" / "objects" / package
    folder.mkdir(parents=True, exist_ok=True)
    newest = max(path.stat().st_mtime for path in _native(package).iterdir())
    objects = {source: folder / f"{source.stem}.o" for source in sorted(_native(package).glob("*.c"))}
    for source, compiled in objects.items():
        if not compiled.exists() or compiled.stat().st_mtime < newest:
            _clang(*_EXTRA_FLAGS[package], f"-I{sysconfig.get_path('include')}", "-c", source, "-o", compiled)
    return list(objects.values())


def _clang(*arguments: str | Path) -> None:
    subprocess.run([*_CLANG, *arguments], check=True)
