"""Compiles the C harnesses, and a copy of the package whose parsers' C is sanitized."""

import shutil
import subprocess
import sysconfig
from pathlib import Path

from hdrcodec._core.sources import c_sources

ROOT = Path(__file__).resolve().parents[1]
CORE = ROOT / "hdrcodec" / "_core"
NATIVE_TARGETS = ("tile", "jpeg", "inflate", "scanlines", "row_filters", "coders", "reader")
"""The harnesses in native/."""

_CLANG = (
    *("clang", "-std=c11", "-O1", "-gline-tables-only", "-fPIC", "-ffp-contract=off", "-Wall", "-Wextra"),
    *("-fsanitize=address,undefined,fuzzer-no-link", "-fno-sanitize-recover=all", f"-I{CORE / 'lib'}"),
    *("-DHDR_QUICK_BUILD", "-DHDR_DEBUG"),
)
# The lanes compare at every step and branch on none of it, so tracing that would only cost time.
_LANES = ("portable", "avx2")


def harness(work: Path, target: str) -> Path:
    """The libFuzzer program of a native target."""
    program, source = work / "build" / target, ROOT / "fuzz" / "native" / f"{target}.c"
    objects = _objects(work, "lib", checksums=target != "reader")
    _clang("-fsanitize=fuzzer", source, *objects, "-o", program)
    return program


def plain_harnesses(work: Path) -> dict[str, Path]:
    """Every native target, unoptimised and unsanitized. That takes seconds, and shows that they all build."""
    folder = work / "build" / "plain"
    folder.mkdir(parents=True, exist_ok=True)
    flags = ("-O0", "-g0", "-fno-sanitize=all", "-Werror")
    sources = [source for source in c_sources(CORE, "codec") if source.is_relative_to(CORE / "lib")]
    objects = [folder / f"{index}.o" for index in range(len(sources))]
    for source, compiled in zip(sources, objects, strict=True):
        _clang(*flags, "-c", source, "-o", compiled)
    programs = {target: folder / target for target in NATIVE_TARGETS}
    for target, program in programs.items():
        _clang(*flags, "-fsanitize=fuzzer", ROOT / "fuzz" / "native" / f"{target}.c", *objects, "-o", program)
    return programs


def sanitized_package(work: Path) -> Path:
    """A folder to import `hdrcodec` from."""
    copy = work / "build" / "hdrcodec"
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(ROOT / "hdrcodec", copy, ignore=shutil.ignore_patterns("codec.*.so", "__pycache__"))
    _clang(
        "-shared", *_objects(work, "lib"), *_objects(work, "binding"), "-o", copy / "_core" / "codec.abi3.so"
    )
    return copy.parent


def _objects(work: Path, part: str, checksums: bool = True) -> list[Path]:
    """The object files of the codec's library or binding, each compiled again if it or a header is newer."""
    folder = work / "build" / ("objects" if checksums else "objects-without-checksums") / part
    folder.mkdir(parents=True, exist_ok=True)
    newest = max(path.stat().st_mtime for path in CORE.rglob("*.h"))
    objects = {
        source: folder / "-".join(source.relative_to(CORE / part).with_suffix(".o").parts)
        for source in c_sources(CORE, "codec")
        if source.is_relative_to(CORE / part)
    }
    for source, compiled in objects.items():
        if not compiled.exists() or compiled.stat().st_mtime < max(newest, source.stat().st_mtime):
            flags = ["-fno-sanitize-coverage=trace-cmp"] if source.stem in _LANES else []
            flags += [] if checksums else ["-DHDR_FUZZING_WITHOUT_CHECKSUMS"]
            _clang(*flags, f"-I{sysconfig.get_path('include')}", "-c", source, "-o", compiled)
    return list(objects.values())


def _clang(*arguments: str | Path) -> None:
    subprocess.run([*_CLANG, *arguments], check=True)
