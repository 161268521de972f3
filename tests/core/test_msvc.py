"""What MSVC would be given to compile, as far as clang can tell. MSVC itself is not run."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

LIBRARY = Path(__file__).parents[2] / "hdrcodec" / "_core" / "lib"
GNU = re.compile(
    r"__attribute|__builtin_|__asm__|__typeof|__int128|__extension__|\(\{|pragma clang|GCC target"
)
HEADERS = ["math", "stdarg", "stdbool", "stddef", "stdint", "stdlib", "string"]
HEADERS += ["float", "intrin", "immintrin", "arm_neon"]

pytestmark = pytest.mark.skipif(not shutil.which("clang"), reason="needs clang")


@pytest.mark.parametrize(
    ("target", "uses"),
    [
        (
            "x86_64",
            [
                "_mm256_",
                "return &hdr_avx2_kernels",
                "kernels hdr_avx2_kernels =",
                "return &avx2_denoiser",
                "avx2_denoiser =",
            ],
        ),
        ("aarch64", ["vqtbl4q_u8", "return &hdr_neon_kernels", "kernels hdr_neon_kernels ="]),
    ],
)
def test_the_vector_paths_are_compiled_in_without_gnu_extensions(target, uses, tmp_path):
    for name in HEADERS:
        (tmp_path / f"{name}.h").touch()
    command = ["clang", f"--target={target}-pc-windows-msvc", "-std=c11", "-E", "-P", "-nostdinc"]
    command += [f"-U__{name}__" for name in ("clang", "GNUC", "x86_64", "aarch64")]
    command += [f"-I{tmp_path}", f"-I{LIBRARY}", *LIBRARY.rglob("*.c")]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert [use for use in uses if use not in text] == []
    assert [line for line in text.splitlines() if GNU.search(line)] == []


def test_the_library_is_standard_c_without_variable_length_arrays():
    command = ["clang", "-std=c11", "-fsyntax-only", "-Werror=gnu", "-Werror=vla", "-Werror=pointer-arith"]
    run = subprocess.run([*command, f"-I{LIBRARY}", *LIBRARY.rglob("*.c")], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
