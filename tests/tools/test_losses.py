"""No run costs the user a file, and status 0 means that the outputs are whole."""

import os
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from samples import noise, program, read
from support import ROOT, command, need_binaries, run

from kaldi_voicing.formats import atomic_output, read_audio
from kaldi_voicing.formats.audio import wav
from kaldi_voicing.formats.audio.pcm import Pcm

FIXTURES = ROOT / "tests/emission/fixtures"


@pytest.fixture(autouse=True)
def _corpus(_in_scratch_directory):
    for seed, name in enumerate(("a.wav", "b.wav", "noise.wav")):
        soundfile.write(name, noise(48000, seed), 16000)
    for name in "wav.scp", "copy.scp":
        Path(name).write_text("a a.wav\n")
    Path("segments").write_text("s a 0 1\n")
    for name in "1.acc", "2.acc":
        Path(name).write_bytes((FIXTURES / "v1.stats").read_bytes())


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def with_room_for(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


@pytest.mark.parametrize(
    "line",
    [
        "mix-noise noise.wav scp:wav.scp scp:copy.scp",
        "mix-noise noise.wav scp:wav.scp ark:noise.wav",
        "apply-speech-mask a.wav b.wav",
        "apply-speech-mask a.wav a.wav",
        "apply-speech-mask scp:wav.scp scp:copy.scp",
        "compute-voicing-feats scp:wav.scp ark:a.wav",
        "compute-voicing-feats scp:wav.scp ark:b.wav",
        "compute-voicing-feats scp:wav.scp ark,scp:feats.ark,wav.scp",
        "compute-voicing-feats --segments=segments scp:wav.scp ark:segments",
        "compute-voicing-feats --write-utt2dur=ark,t:wav.scp scp:wav.scp ark:feats.ark",
        "compute-oracle-mask scp:wav.scp scp:copy.scp ark:copy.scp",
        "compute-voice-report scp:wav.scp csv:wav.scp",
        "gmm-est-voicing 1.acc 2.acc",
    ],
)
def test_no_tool_replaces_what_would_be_lost(line):
    before = files()
    said = run(*line.split(), status=255).stderr
    assert "would be written over" in said or "would be lost" in said
    assert files() == before


@pytest.mark.parametrize("name", ["out.wav", "out.flac", "out.sph", "out.au", "out.raw"])
def test_a_second_run_replaces_its_own_output(name):
    for _ in range(2):
        run("apply-speech-mask", "a.wav", name)
    assert os.path.getsize(name) > 10000


@pytest.mark.parametrize("kind", ["wav", "flac", "ogg", "aiff", "sph"])
def test_a_disk_that_fills_at_the_last_byte_is_an_error(kind):
    run("apply-speech-mask", "a.wav", f"whole.{kind}")
    before, limit = files(), with_room_for(os.path.getsize(f"whole.{kind}") - 1)
    said = run("apply-speech-mask", "a.wav", f"cut.{kind}", status=255, preexec_fn=limit).stderr
    assert f"cut.{kind}" in said and files() == before


@pytest.mark.parametrize("kind", ["wav", "flac", "aiff", "au", "sph"])
def test_a_recording_with_no_samples_is_readable_or_refused(kind):
    need_binaries("sox")
    soundfile.write("empty.wav", np.zeros(0), 16000)
    done = subprocess.run(
        command("apply-speech-mask", "empty.wav", f"out.{kind}"), capture_output=True, text=True
    )
    if done.returncode:
        assert "no samples" in done.stderr and not os.path.exists(f"out.{kind}")
    else:
        assert soundfile.info(f"out.{kind}").frames == 0
        assert program("sox", f"out.{kind}", "-t", "raw", "-") == b""


def test_a_wav_file_past_4_gb_has_its_length():
    frames = 2**31 + 5
    header = wav.wav_header(Pcm(16000, 1, "i2", "<", 2 * frames), b"kaldi-voicing")
    with open("long.wav", "wb") as file:  # sparse
        file.write(header)
        file.truncate(len(header) + 2 * frames)
    assert soundfile.info("long.wav").frames == read_audio("long.wav").num_samples == frames


def test_live_audio_is_kept_when_the_disk_fills():
    live = {"input": noise(160000).tobytes(), "preexec_fn": with_room_for(100_000)}
    said = run("apply-speech-mask", "--raw-rate=16000", "-", "talk.wav", status=255, **live).stderr
    kept = said.split("is in ")[1].strip()
    assert 49_000 < len(soundfile.read(kept)[0]) < 50_000


def test_a_file_is_synced_before_it_replaces_another(monkeypatch):
    calls = []
    monkeypatch.setattr(os, "fsync", lambda _: calls.append(Path("segments").read_text()))
    with atomic_output("segments") as file:
        file.write(b"new")
    assert calls[0] == "s a 0 1\n" and Path("segments").read_text() == "new"


@pytest.mark.parametrize(
    "line",
    [
        "compute-voicing-feats scp:wav.scp htk:out",
        "apply-speech-mask --htk-config=c scp:wav.scp out",
    ],
)
def test_a_failed_run_leaves_no_folder(line):
    Path("wav.scp").write_text("a a.wav\nb missing.wav\n")
    Path("c").write_text("TARGETKIND = MFCC\nTARGETRATE = 100000\n")
    assert "missing.wav" in run(*line.split(), status=255).stderr
    assert not os.path.exists("out")


@pytest.mark.parametrize("folder", ["snr=5", "set[1]"])
def test_hcopy_is_never_sent_to_another_file(folder):
    Path("config").write_text("SOURCEFORMAT = WAV\nTARGETKIND = MFCC\nTARGETRATE = 100000\n")
    Path("code.scp").write_text("a.wav a.mfc\n")
    flags = "--htk-config=config", "htk:code.scp", folder
    assert "HCopy" in run("apply-speech-mask", *flags, status=255).stderr
    assert not os.path.exists(folder)


def test_a_long_cut_flac_in_an_inlined_pipe_gives_what_flac_gives():
    need_binaries("flac")
    soundfile.write("long.flac", noise(2**21 + 400_000), 16000)
    os.truncate("long.flac", os.path.getsize("long.flac") * 19 // 20)
    Path("wav.scp").write_text("a flac -c -d -s long.flac |\n")
    lengths = []
    for inline in "true", "false":
        flags = f"--inline-pipes={inline}", "--strict-audio=false", "--features=kaldi-mfcc"
        run("compute-voicing-feats", *flags, "scp:wav.scp", "ark:out.ark")
        lengths.append(len(read("ark:out.ark")["a"]))
    assert lengths[0] == lengths[1] > 14000


@pytest.mark.parametrize(
    "line",
    [
        "mix-noise noise.wav scp:wav.scp ark:/dev/null",
        "compute-oracle-mask scp:wav.scp scp:copy.scp ark:/dev/null",
    ],
)
def test_memory_does_not_follow_the_length(line):
    script = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peaks = []
    for minutes in 3, 12:
        soundfile.write("a.wav", np.resize(noise(), minutes * 60 * 16000), 16000)
        peaks.append(int(program(sys.executable, "-c", script, *command(*line.split()))))
    assert peaks[1] < 1.4 * peaks[0]


def test_a_file_that_is_no_model_is_refused_by_its_header():
    with open("final.mdl", "wb") as file:  # sparse
        file.write(b"PK\3\4")
        file.truncate(1 << 30)

    def little_memory():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 29, 1 << 29))

    arguments = "final.mdl", "ark:/dev/null", "ark:-"
    said = run("gmm-compute-masked-likes", *arguments, status=255, preexec_fn=little_memory).stderr
    assert "final.mdl" in said and "memory" not in said
