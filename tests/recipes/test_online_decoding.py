"""egs/online: Kaldi's online decoder, fed through the C library, beside decoding an archive."""

import os
import re
import subprocess
from pathlib import Path

import pytest
import soundfile
from support import ROOT, need_binaries, run, shared

from kaldi_voicing import formats


def sh(script, cwd, **variables):
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    done = subprocess.run(
        ["bash", "-eo", "pipefail", "-c", script],
        cwd=cwd,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    if not Path(os.environ.get("KALDI_ROOT", "/nowhere"), "src/kaldi.mk").exists():
        pytest.skip("needs KALDI_ROOT to be a Kaldi that was built from source")
    need_binaries("cmake", "pkg-config", "apply-cmvn-online", "gmm-latgen-faster")
    folder = tmp_path_factory.mktemp("online")
    script = """
        cmake -S "$root/csrc" -B build -DCMAKE_INSTALL_LIBDIR=lib
        cmake --build build
        cmake --install build --prefix "$PWD/prefix"
        PKG_CONFIG_PATH=$PWD/prefix/lib/pkgconfig make -f "$root/egs/online/Makefile"
    """
    sh(script, folder, root=ROOT)
    with open(folder / "wav.scp", "w") as listing:
        for path in sorted(shared("corpora/an4/wav/an4test_clstk").glob("*/*.flac")):
            soundfile.write(folder / f"{path.stem}.wav", *soundfile.read(path, dtype="int16"))
            print(path.stem, f"{path.stem}.wav", file=listing)
    return folder


@pytest.mark.parametrize(("features", "chunk"), [("masked-mfcc", 0.1), ("pwcc", 0.037)])
def test_the_words_and_the_rows_are_the_archives(built, features, chunk):
    """The model is for MFCCs, so pwcc's words are wrong; but its rows depend on levels."""
    (built / "conf").write_text(f"--features={features}\n--use-energy=true\n--online\n")
    run("compute-voicing-feats", "--config=conf", "scp:wav.scp", "ark:batch.ark", cwd=built)
    script = """
        compute-cmvn-stats ark:batch.ark global.stats
        apply-cmvn-online global.stats ark:batch.ark ark:- | add-deltas ark:- ark:- |
          gmm-latgen-faster --beam=12 --allow-partial --determinize-lattice=false \
            "$model/final.mdl" "$model/HCLG.fst" ark:- ark:/dev/null ark,t:batch.words
        ./online-voicing-decode --config=conf --beam=12 --chunk-length=$chunk \
          "$model/final.mdl" "$model/HCLG.fst" global.stats \
          scp:wav.scp ark,t:live.words ark:live.ark
    """
    log = sh(script, built, model=shared("reference/kaldi/model"), chunk=chunk)
    assert (built / "live.ark").read_bytes() == (built / "batch.ark").read_bytes()
    assert (built / "live.words").read_text() == (built / "batch.words").read_text()
    words = dict(formats.read_table(f"ark:{built}/live.words", "int-vector"))
    assert len(words) == 130 and sum(map(len, words.values())) > 130
    progress = re.findall(r"(\d+) of (\d+) frames were decoded before", log)
    assert len(progress) == 130 and all(int(total) - int(live) < 35 for live, total in progress)
