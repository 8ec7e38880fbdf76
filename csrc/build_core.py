"""Describe the extension module `kaldi_voicing._core` to cffi (API mode)."""

from __future__ import annotations

from pathlib import Path

from cffi import FFI

SOURCES = Path("csrc")

# No -march: each isa_*.c file names its own target, and isa.c picks one at run time.
# No -ffast-math: the kernels rely on NaN and on the order of their sums.
# CMakeLists.txt has the same flags, so that both builds give the same bytes.
FLAGS = ["-std=c11", "-O3", "-ffp-contract=fast", "-fno-math-errno", "-fno-wrapv"]

header = (SOURCES / "include/kaldi_voicing.h").read_text(encoding="utf-8")
builder = FFI()
builder.cdef(header.split("/* cffi: begin */")[1].split("/* cffi: end */")[0])
builder.set_source(
    "kaldi_voicing._core",
    '#include "kaldi_voicing.h"',
    sources=sorted(map(str, SOURCES.glob("*/*.c"))),
    depends=sorted(map(str, [*SOURCES.rglob("*.h"), *SOURCES.glob("weights/*")])),
    include_dirs=[str(SOURCES), str(SOURCES / "include")],
    libraries=["m"],
    extra_compile_args=[*FLAGS, "-g0", "-fvisibility=hidden"],
)
