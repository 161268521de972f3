"""Builds each `native/` folder of C files into the `_native` module of the package around it."""

import sys
from pathlib import Path

from setuptools import Extension, setup

FLAGS = (
    ["/O2", "/std:c11"]
    if sys.platform == "win32"
    else ["-O3", "-std=c11", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]
)

setup(
    ext_modules=[
        Extension(
            ".".join((*folder.parent.parts, "_native")),
            sources=sorted(path.as_posix() for path in folder.glob("*.c")),
            depends=sorted(path.as_posix() for path in (*folder.glob("*.h"), Path("hdrcodec/_buffers.h"))),
            define_macros=[("Py_LIMITED_API", "0x030B0000")],
            py_limited_api=True,
            extra_compile_args=FLAGS,
        )
        for folder in sorted(Path("hdrcodec").glob("**/native"))
    ],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
