"""Builds the two bindings of hdrcodec/_core/lib."""

import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

CORE = Path("hdrcodec/_core")
FLAGS = (
    ["/O2", "/std:c11"]
    if sys.platform == "win32"
    else [
        "-O3",
        "-std=c11",
        "-ffp-contract=off",
        "-fno-math-errno",
        "-fno-trapping-math",
        "-fvisibility=hidden",
    ]
)


class Build(build_ext):
    """MSVC has no pragma for an instruction set, so the files that are named for AVX2 get its flag."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            spawn = self.compiler.spawn
            self.compiler.spawn = lambda command: spawn(
                [*command, "/arch:AVX2"] if any(word.endswith("avx2.c") for word in command) else command
            )
        super().build_extensions()


def extension(name: str) -> Extension:
    """The files under a `filters` folder make that module, and the rest make `codec`.

    Python reads the container itself, so it leaves out the C library's `reader`.
    """
    files = [path for path in sorted(CORE.rglob("*.c")) if "reader" not in path.parts]
    files = [path for path in files if ("filters" in path.parts) == (name == "filters")]
    return Extension(
        f"hdrcodec._core.{name}",
        sources=sorted({path.as_posix() for path in (*files, CORE / "binding" / "loan.c")}),
        depends=sorted(path.as_posix() for path in CORE.rglob("*.h")),
        include_dirs=[(CORE / "lib").as_posix()],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        py_limited_api=True,
        extra_compile_args=FLAGS,
    )


setup(
    ext_modules=[extension("codec"), extension("filters")],
    cmdclass={"build_ext": Build},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
