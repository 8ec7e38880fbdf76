"""The docs' shell blocks, run as they are written, in directories with the files that they name."""

import gzip
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, need_binaries, run, shared

from kaldi_voicing.formats import read_audio, read_table, write_matrix, write_table

# Blocks that install, take minutes or need a whole recipe, by their start, and what runs them.
ELSEWHERE = {
    "pip install .": ".ci/run",
    "cmake -S csrc": "tests/c/run.sh",
    "make -f egs/online/Makefile": "tests/recipes/test_online_decoding.py",
    "cd kaldi/egs/": "tests/recipes/test_short_recipes.py",
    "mkdir kaldi-run": "tests/recipes/test_short_recipes.py",
    "../egs/kaldi/chain.sh": "tests/recipes/test_short_recipes.py",
    "mkdir htk-run": "tests/recipes/test_short_recipes.py",
    "link-voicing-steps\nsteps/": "tests/recipes/test_short_recipes.py",
    "KALDI_VOICING_TEST_CMD=": "tests/recipes/test_steps_decoding.py",
    "python -m training.pitch.": "tests/training/test_training.py",
    "python -m training.mask.": "tests/training/test_mask_training.py",
    "python -m evaluation.yardstick": "tests/evaluation/test_yardstick_runs.py",
    "egs/htk/align.sh": "tests/models/test_htk_in_kaldi.py",
    "python csrc/dsp/make_networks.py": "tests/test_package.py",
}
# No test runs these. They take minutes, and what they print is a measurement.
MEASUREMENTS = ("python -m evaluation.benchmarks.", "make benchmark")
BLOCKS = [
    pytest.param(block, id=f"{page.name}-{number}")
    for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    for number, block in enumerate(re.findall(r"(?s)```sh\n(.*?)```", page.read_text()), 1)
]
# Other people's programs. Kaldi's decoders are the real ones if those are on PATH.
STAND_INS = {
    "arecord": 'case "$*" in *raw*) tail -c +45 speech.wav ;; *) cat speech.wav ;; esac',
    "nc": 'test "$(wc -c)" -eq $(($(wc -c <speech.wav) - 44))',
    "online2-tcp-nnet3-decode-faster": "true",
    "nnet3-compute": "cat subsampled.ark",
    "HVite": "true",
    "decode": 'compute-voicing-feats "$1" ark,t:- | sed -n "s/ *\\[.*/ yes/p"',
    "HCopy": 'test -s "$2" -a -s "$4"',
}
DECODERS = ("latgen-faster-mapped", "gmm-latgen-faster")


def write(directory, files):
    for name, content in files.items():
        (directory / name).parent.mkdir(exist_ok=True)
        (directory / name).write_text(content + "\n")


def write_wav_scp(directory, keys, stems):
    (directory / "wav").mkdir()
    for key, stem in zip(keys, stems, strict=True):
        audio = read_audio(str(next(shared("corpora/an4/wav").glob(f"*/*/{stem}.*"))))
        write(directory, {"one.scp": f"{key} {directory}/wav/{key}.wav"})
        write_table(f"scp:{directory}/one.scp", {key: (audio.read(), 16000)}, "wave")
    scp = "\n".join(f"{key} wav/{key}.wav" for key in keys)
    write(directory, {"wav.scp": scp, "clean.scp": scp})


def kaldi_files(directory, block):
    shutil.copytree(shared("reference/kaldi/model"), directory, dirs_exist_ok=True)
    likes = dict(read_table(f"ark:{directory}/likes.ark"))
    write_wav_scp(directory, likes, [key.partition("-")[2] for key in likes])
    for name in "0.mdl", "chain.mdl":
        shutil.copy(directory / "final.mdl", directory / name)
    posteriors = {k: x - np.logaddexp.reduce(x, axis=1, keepdims=True) for k, x in likes.items()}
    for name in "net0.ark", "net1.ark", "net2.ark":
        write_table(f"ark:{directory}/{name}", posteriors)
    shutil.copy(directory / "best-words.txt", directory / "text.int")
    write_matrix(str(directory / "counts.mat"), np.ones((3, 104)))
    write_table(f"ark:{directory}/subsampled.ark", {k: x[::3] for k, x in likes.items()})
    step = 3 if "chain.mdl" in block else 1
    alignments = {k: a[::step] for k, a in read_table(f"ark:{directory}/ali.ark", "int-vector")}
    write_table(f"ark:{directory}/ali.1", alignments, "int-vector")
    (directory / "ali.1.gz").write_bytes(gzip.compress((directory / "ali.1").read_bytes()))
    run("convert-feats", "ark:feats.ark", "ark,scp:copy.ark,feats.scp", cwd=directory)
    write(directory, {"conf/mfcc.conf": "--use-energy=false", "conf/pitch.conf": "--max-f0=500"})
    write(directory, {"steps/make_mfcc.sh": "", "utils/copy_data_dir.sh": 'cp -R "$1" "$2"'})
    (directory / "utils/copy_data_dir.sh").chmod(0o755)
    (directory / "data/train").mkdir(parents=True)
    for name in "wav.scp", "feats.scp":
        shutil.copy(directory / name, directory / "data/train")
    if "ff.mdl" in block:
        state = f"<STATE> 2 <MEAN> 18 {'0 ' * 18} <VARIANCE> 18 {'1 ' * 18}"
        hmm = f"<BEGINHMM> <NUMSTATES> 3 {state} <TRANSP> 3 0 1 0 0 .5 .5 0 0 0 <ENDHMM>"
        write(directory, {"ff.mdl": f'~o <VECSIZE> 18 <USER> ~h "a" {hmm}'})


def htk_files(directory, _block):
    model = shared("reference/htk/model")
    keys = sorted(path.stem for path in model.glob("*.mfc"))
    shutil.copytree(model, directory, dirs_exist_ok=True)
    shutil.copy(model / f"{keys[0]}.mfc", directory / "utt1.mfc")
    write_wav_scp(directory, keys, keys)
    macros, mark, hmmdefs = (model / "tied.mmf").read_text().partition("~t ")
    coding = shared("reference/htk/params/plain.conf").read_text()
    script = "\n".join(f"{key}.mfc" for key in keys)
    write(
        directory,
        {
            **{
                "macros": macros,
                "hmmdefs": mark + hmmdefs,
                "train.scp": script,
                "test.scp": script,
            },
            **{"config": coding, "hcopy.conf": coding, "train.conf": "TARGETKIND = MFCC_E_D_A"},
            "dict": "yes Y EH S",
            "states.mlf": (model / "tied.align.mlf").read_text(),
            "codetest.scp": "\n".join(f"wav/{key}.wav {key}.mfc" for key in keys),
        },
    )
    run("convert-feats", "htk:train.scp", "ark,scp:feats.ark,feats.scp", cwd=directory)


def test_what_is_run_elsewhere_is_still_in_the_docs():
    for start, place in ELSEWHERE.items():
        assert any(block.values[0].startswith(start) for block in BLOCKS), start
        assert (ROOT / place).is_file()


@pytest.mark.parametrize(
    "block", [b for b in BLOCKS if not b.values[0].startswith((*ELSEWHERE, *MEASUREMENTS))]
)
def test_a_block_runs(block, tmp_path):
    if "lattice-to-nbest" in block:
        need_binaries("gmm-latgen-faster", "lattice-to-nbest", "nbest-to-linear")
    if "compute-wer-bootci" in block:
        need_binaries("compute-wer-bootci")
    (htk_files if "htk" in block else kaldi_files)(tmp_path, block)
    for folder in ".", "recordings", "dev":
        (tmp_path / folder).mkdir(exist_ok=True)
        shutil.copy(ROOT / "egs/demo/synthetic.wav", tmp_path / folder / "speech.wav")
    words = '#!MLF!#\n"*/speech.lab"\n10000000 12000000 yes\n.'
    write(tmp_path, {"words.mlf": words, "text": "speech yes"})
    (tmp_path / "decode").symlink_to("bin/decode")
    if "--textgrid" in block:
        run("convert-labels", "words.mlf", "textgrid:grids", cwd=tmp_path)
    (tmp_path / "egs").symlink_to(ROOT / "egs")
    sinks = {name: 'test "$(wc -c)" -gt 1000' for name in DECODERS if not shutil.which(name)}
    for name, script in {**STAND_INS, **sinks}.items():
        write(tmp_path, {f"bin/{name}": f"#!/bin/sh\n{script}"})
        (tmp_path / "bin" / name).chmod(0o755)
    # What the page's first block has made.
    if "mask.scp" in block:
        block = f"compute-voicing-feats --features=mask scp:wav.scp ark,scp:m,mask.scp\n{block}"
    if "final.mdl final.voicing" in block:
        stats = "gmm-acc-voicing-stats final.mdl $feats scp:mask.scp ark:ali.ark stats"
        block = block.replace("\n", f"\n{stats}\ngmm-est-voicing final.voicing stats\n", 1)

    path = os.pathsep.join(
        [f"{tmp_path}/bin", str(Path(sys.executable).parent), os.environ["PATH"]]
    )
    done = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", block],
        cwd=tmp_path,
        env={**os.environ, "PATH": path, "feats": "ark:feats.ark"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert not re.search(r"errors on [1-9]", done.stderr), done.stderr
