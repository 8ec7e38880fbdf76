"""The docs' lines for Vosk, with the real one."""

import re
import subprocess
import sys

import numpy as np
import soundfile
from support import ROOT, need_binaries, oracle_path, run

from kaldi_voicing.noise.mixing import MixOptions, mix_noise, resample

LINES = re.search(r"(?s)```python\n(.*?)```", (ROOT / "docs/masked-audio.md").read_text())[1]
SAID = "안녕하세요 오늘은 날씨가 아주 좋습니다 우리는 학교에서 한국어를 공부합니다"


def test_packets_give_the_words_of_the_whole_masked_recording(tmp_path):
    model = oracle_path("vosk_model_ko").with_name("model")
    oracle_path("vosk")  # loading it beside the other oracles' copies of OpenFst can deadlock
    need_binaries("espeak-ng")
    (tmp_path / "model").symlink_to(model)
    subprocess.run(
        ["espeak-ng", "-v", "ko", "-s", "140", "-w", tmp_path / "a.wav", SAID], check=True
    )
    speech = resample(*soundfile.read(tmp_path / "a.wav", dtype="int16"), 16000)
    noise = np.random.default_rng(0).normal(0, 1000, len(speech))
    soundfile.write(
        tmp_path / "speech.wav", mix_noise(speech, noise, 16000, MixOptions(10)).noisy, 16000
    )

    def words(code):
        return subprocess.check_output(
            [sys.executable, "-c", code], cwd=tmp_path, text=True
        ).split()

    live = words(LINES)
    unmasked = LINES.replace("OnlineMasker(16000)", "OnlineMasker(16000, speech_mask_floor=1)")
    plain = words(unmasked)
    run("apply-speech-mask", "speech.wav", "masked.wav", cwd=tmp_path)
    assert live == words(unmasked.replace("speech.wav", "masked.wav"))
    assert live and live != plain
