"""Builds the bindings of hdrcodec/_core/lib: two for Python, and the viewer's in WebAssembly."""

import importlib.util
import runpy
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from setuptools import Command, Extension, setup
from setuptools.command.build import build
from setuptools.command.build_ext import build_ext

CORE = Path("hdrcodec/_core")
c_sources = runpy.run_path(str(CORE / "sources.py"))["c_sources"]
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

WASM = Path("hdrcodec/_viewer/page/hdrcodec.wasm")
WASM_FLAGS = [
    *("--target=wasm32", "-msimd128", "-mbulk-memory", "-std=c11", "-nostdinc", "-Wall", "-Wextra"),
    "-fno-unroll-loops",  # Loops that gain from it are marked, and the rest would only enlarge the module.
    *("-DHDR_DECODE_ONLY", "-DHDR_WITHOUT_RECIPES", f"-I{CORE}/lib", f"-I{CORE}/binding/web/include"),
]
WASM_EXPORTS = ["malloc", "free"]
WASM_EXPORTS += [
    f"hdrcodec_{name}" for name in ("open", "close", "describe", "decode", "decode_all", "restore")
]


class Build(build_ext):
    """MSVC has no pragma for an instruction set, so the files that are named for AVX2 get its flag."""

    def build_extensions(self) -> None:
        if self.compiler.compiler_type == "msvc":
            spawn = self.compiler.spawn
            self.compiler.spawn = lambda command: spawn(
                [*command, "/arch:AVX2"] if any(word.endswith("avx2.c") for word in command) else command
            )
        super().build_extensions()


def wasm_optimisation(source: Path) -> list[str]:
    """Browsers download the module, so only the kernels put speed before size."""
    if "wasm" in source.parts:
        return ["-O3", "-Wno-pass-failed"]  # It would warn of each UNROLLED loop whose count is not fixed.
    has_sample_loops = "residual" in source.parts or source.stem == "inflate"
    return ["-Os" if has_sample_loops else "-Oz", "-flto"]


def compile_wasm(zig_folder: Path, target: Path) -> None:
    """Zig's own Clang and linker are called, since `zig cc` would first compile and cache a runtime."""
    zig = zig_folder / "zig"
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor() as pool:

        def compiled(source: Path) -> Path:
            output = Path(scratch, "-".join(source.with_suffix(".o").parts))
            headers = ["-isystem", zig_folder / "lib/include", "-ffreestanding", "-fbuiltin"]
            flags = [*WASM_FLAGS, *wasm_optimisation(source.relative_to(CORE)), *headers]
            subprocess.run([zig, "clang", *flags, "-c", source, "-o", output], check=True)
            return output

        objects = pool.map(compiled, c_sources(CORE, "wasm"))
        layout = [
            "--no-entry",
            "--strip-all",
            "--compress-relocations",
            "-O2",
            "--stack-first",
            "-zstack-size=1048576",
            f"--max-memory={2**32}",
        ]
        exports = [f"--export={name}" for name in WASM_EXPORTS]
        target.parent.mkdir(parents=True, exist_ok=True)
        subprocess.run([zig, "wasm-ld", *layout, *exports, *objects, "-o", target], check=True)


class BuildWasm(Command):
    """Without ziglang, which some platforms lack, everything but `hdrcodec view` is still built."""

    description = "compile the viewer's decoder to WebAssembly"
    user_options = [("inplace", "i", "write it into the source tree")]  # noqa: RUF012
    boolean_options = ["inplace"]  # noqa: RUF012

    def initialize_options(self) -> None:
        self.build_lib, self.inplace, self.editable_mode = None, False, False

    def finalize_options(self) -> None:
        self.set_undefined_options("build_ext", ("build_lib", "build_lib"))
        self.zig = importlib.util.find_spec("ziglang")

    def run(self) -> None:
        if self.zig:
            target = WASM if self.inplace or self.editable_mode else Path(self.build_lib, WASM)
            compile_wasm(Path(self.zig.origin).parent, target)
        else:
            self.warn("ziglang is not installed, so `hdrcodec view` will not work")

    def get_outputs(self) -> list[str]:
        return [str(Path(self.build_lib, WASM))] if self.zig else []

    def get_output_mapping(self) -> dict[str, str]:
        return dict.fromkeys(self.get_outputs(), str(WASM)) if self.editable_mode else {}


class BuildAll(build):
    sub_commands = [*build.sub_commands, ("build_wasm", None)]  # noqa: RUF012


def extension(name: str) -> Extension:
    return Extension(
        f"hdrcodec._core.{name}",
        sources=[path.as_posix() for path in c_sources(CORE, name)],
        depends=sorted(path.as_posix() for path in CORE.rglob("*.h")),
        include_dirs=[(CORE / "lib").as_posix()],
        define_macros=[("Py_LIMITED_API", "0x030B0000")],
        py_limited_api=True,
        extra_compile_args=FLAGS,
    )


setup(
    ext_modules=[extension("codec"), extension("filters")],
    cmdclass={"build": BuildAll, "build_ext": Build, "build_wasm": BuildWasm},
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
