"""egs/kaldi/run.sh and egs/htk/run.sh, from start to end, on a part of AN4."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT, need_binaries, shared

README = (ROOT / "README.md").read_text()


@pytest.fixture
def an4(tmp_path):
    """Every third training utterance, which leaves every phone, and a quarter of the test."""
    need_binaries("sox")
    whole, part = shared("corpora/an4"), tmp_path / "an4"
    (part / "etc").mkdir(parents=True)
    (part / "wav").symlink_to(whole / "wav")
    for name, step in ("an4_train.transcription", 3), ("an4_test.transcription", 4), ("an4.dic", 1):
        lines = (whole / "etc" / name).read_text().splitlines(keepends=True)
        (part / "etc" / name).write_text("".join(lines[::step]))
    return part


def script(name, first, *arguments, cwd=None):
    cwd = cwd or first.parent / "run"
    cwd.mkdir(exist_ok=True)
    return output_of([ROOT / "egs" / name, first, *arguments], cwd)


def script_text(text, cwd):
    return output_of(["bash", "-ec", f". ./path.sh\n{text}"], cwd)


def output_of(command, cwd):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        command,
        cwd=cwd,
        env={**os.environ, "PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def test_an4_becomes_data_directories(an4):
    script("common/prepare_an4.sh", an4)
    data = an4.parent / "run/data"
    assert (data / "test/text").read_text().startswith("fcaw-an406-b RUBOUT G M E F THREE NINE\n")
    assert (data / "noisy/utt2spk").read_text().startswith("fcaw-an406-b fcaw\n")
    files = (data / "train/wav.scp").read_text().split()[1::2]
    assert len(files) == 316 and all(Path(file).read_bytes()[:4] == b"RIFF" for file in files)
    assert (data / "lexicon.txt").read_text().startswith("A AH\nA EY\n")


def test_the_mask_helps_in_the_kaldi_recipe(an4):
    if "KALDI_ROOT" not in os.environ:
        pytest.skip("needs KALDI_ROOT")
    printed = script("kaldi/run.sh", an4, shared("corpora/noise/city.flac"))
    plain, masked = map(float, re.findall(r"%WER (\S+)", printed)[-2:])
    assert masked < plain

    spliced, masked_scores = re.findall(r"(?s)```sh\n(link-voicing-steps\nsteps/.*?)```", README)
    blocks = (
        f"link-voicing-steps --undo\n{masked_scores}{spliced}feat-to-dim scp:data/train/feats.scp -"
    )
    assert script_text(blocks, an4.parent / "run").split()[-1] == "23"
    assert "%WER" in (an4.parent / "run/exp/tri_voicing/decode/scoring_kaldi/best_wer").read_text()


def test_the_mask_helps_in_the_htk_recipe(an4):
    need_binaries("HCopy", "HDMan", "HLEd", "HERest", "HVite", "HResults")
    printed = script("htk/run.sh", an4, shared("corpora/noise/city.flac"))
    plain, masked = map(float, re.findall(r"Acc=(\S+)", printed))
    assert masked > plain


def test_the_chain_model_gets_masked_audio_online_and_live(an4):
    if "KALDI_ROOT" not in os.environ or not os.environ.get("KALDI_VOICING_SLOW_TESTS"):
        pytest.skip("needs KALDI_ROOT, and takes minutes: set KALDI_VOICING_SLOW_TESTS=1")
    need_binaries("nnet3-chain-train", "online2-tcp-nnet3-decode-faster", "nc")
    noise, whole = shared("corpora/noise/city.flac"), an4.with_name("whole")
    whole.symlink_to(shared("corpora/an4"))
    script("kaldi/run.sh", whole, noise)
    printed = script("kaldi/chain.sh", Path("2"), noise, cwd=an4.parent / "run")
    offline, online, plain, tcp_plain, tcp_whole, tcp_live = map(
        float, re.findall(r"%WER (\S+)", printed)[-6:]
    )
    assert max(offline, online) < plain and max(tcp_whole, tcp_live) < tcp_plain
