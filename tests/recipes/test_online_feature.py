"""egs/online's class beside Kaldi's OnlineMfcc, built on the headers of an installed Kaldi."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from support import ROOT, need_binaries

PROGRAM = Path(__file__).with_name("online_feature.cc")


def test_it_treats_each_call_as_kaldis_does(tmp_path):
    need_binaries("compute-mfcc-feats", "cmake")
    prefix = Path(shutil.which("compute-mfcc-feats")).resolve().parents[1]
    lapack = Path(os.environ.get("KALDI_ROOT", "/nowhere"), "tools/CLAPACK")
    if not ((prefix / "include/kaldi").is_dir() and lapack.is_dir()):
        pytest.skip("needs conda-forge's Kaldi, and KALDI_ROOT")
    (tmp_path / "fst").mkdir()  # Kaldi takes only its integer types from OpenFst
    types = (f"using {u}int{n} = {u}int{n}_t;\n" for u in ("", "u") for n in (8, 16, 32, 64))
    (tmp_path / "fst/types.h").write_text("#include <cstdint>\n" + "".join(types))
    folders = tmp_path, prefix / "include/kaldi", lapack, ROOT / "csrc/include", ROOT / "egs/online"
    build = ["g++", "-std=c++17", "-w", "-DHAVE_CLAPACK", "-DKALDI_DOUBLEPRECISION=0"]
    build += [*(f"-I{folder}" for folder in folders), PROGRAM, "build/libkaldi-voicing.a"]
    build += [f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib"]
    build += [f"-lkaldi-{name}" for name in ("feat", "util", "matrix", "base")]
    configure = ["cmake", "-S", ROOT / "csrc", "-B", "build", "-DCMAKE_BUILD_TYPE=None"]
    for words in configure, ["cmake", "--build", "build"], build:
        subprocess.run(words, cwd=tmp_path, check=True)
    for config in "--use-energy=false", "--use-energy --allow-downsample --max-feature-vectors=300":
        (tmp_path / "conf").write_text("\n".join(["--dither=0", *config.split()]) + "\n")
        done = subprocess.run(["./a.out"], cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
