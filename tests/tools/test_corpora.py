"""Folders, manifests, spreadsheets and data directories, in and out."""

import csv
import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from samples import program, read
from signals import babbling
from support import command, oracle, run

from kaldi_voicing import AudioMasker, InputError, VoicingWarning
from kaldi_voicing.formats import read_audio_table

RATE = 8000
SAMPLES = np.rint(babbling(1)).astype(np.int16)


def record(*paths):
    for number, path in enumerate(paths):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, SAMPLES[: RATE - number], RATE)


def lengths(name):
    return {key: len(audio.read()) for key, audio in read_audio_table(name)}


def files(folder):
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.stat().st_mtime_ns for path in paths}


def test_a_tree_and_its_keys():
    names = "s1/001.wav", "s2/day 1/001.WAV", "a b.flac", "a_b.flac", "x.wav", "x.flac", "X.aiff"
    record(*(f"in/{name}" for name in names), "in/.hidden/a.wav", "in/._x.wav", "in/__MACOSX/b.wav")
    Path("in/s1/001.txt").write_text("hello")
    Path("in/s1/loop").symlink_to("..")
    found = lengths("in")
    assert list(found) == sorted(found) and sorted(found.values()) == list(
        range(RATE - 6, RATE + 1)
    )
    assert {"s1/001", "s2/day_1/001", "x.wav", "x.flac"} < found.keys()
    run("compute-voicing-feats", "in", "npy:arrays")
    assert len(files("arrays")) == 7 and Path("arrays/s1_001.npy").is_file()
    run("apply-speech-mask", "in", "in/masked")
    run("apply-speech-mask", "in", "in/masked")
    assert sorted(name.replace("-2", "") for name in files("in/masked"))[-1] == "x.wav"
    assert len(files("in/masked")) == 7
    masked = soundfile.read("in/masked/s1/001.wav", dtype="int16")[0]
    assert_array_equal(masked, np.rint(AudioMasker().apply(SAMPLES, RATE)))


def test_lossy_audio_becomes_flac_under_a_name_of_its_own():
    record("in/a.mp3", "in/a.flac", "in/b.ogg")
    run("apply-speech-mask", "--output-rate=16000", "in", "out")
    assert files("out").keys() == {"a.flac", "a.mp3.flac", "b.flac"}
    assert (soundfile.info("out/a.flac").samplerate, soundfile.info("out/a.flac").frames) == (
        16000,
        15998,
    )


def test_a_second_run_does_what_is_missing_stale_or_of_another_setting():
    record("in/a.wav", "in/c.wav", "in/d.wav")
    Path("in/b.wav").write_text("not audio")
    assert "in/b.wav" in run("apply-speech-mask", "in", "out", status=1).stderr
    assert "in/b.wav" in run("compute-voicing-feats", "in", "ark:feats.ark", status=1).stderr
    assert list(read("ark:feats.ark")) == ["a", "c", "d"]
    first = files("out")
    record("in/b.wav", "in/c.wav")
    os.unlink("out/d.wav")
    assert "Masked 3 recordings; 1 were done" in run("apply-speech-mask", "in", "out").stderr
    assert [name for name, time in files("out").items() if first.get(name) == time] == ["a.wav"]
    assert "Masked 4" in run("apply-speech-mask", "--speech-mask-floor=1", "in", "out").stderr
    assert_allclose(soundfile.read("out/a.wav", dtype="int16")[0], SAMPLES, atol=1)
    Path("in/a.wav").write_text("spoilt")
    run("apply-speech-mask", "in", "out", status=1)
    assert "a.wav" not in files("out")


def test_a_users_own_files_are_never_replaced():
    record("in/a.wav", "other/a.wav")
    Path("dev.jsonl").write_text('{"audio_filepath": "in/a.wav"}\n')
    Path("other/dev.jsonl").write_text("mine")
    before = files(".")
    for source, target, status in (
        ("in", "in", 255),
        ("in", "other", 1),
        ("dev.jsonl", ".", 255),
        ("dev.jsonl", "other", 255),
    ):
        assert "would be" in run("apply-speech-mask", source, target, status=status).stderr
    assert files(".") == before


def test_after_sigkill_each_file_is_whole_and_the_run_goes_on():
    record("in/0.wav")
    for number in range(1, 400):
        os.link("in/0.wav", f"in/{number}.wav")
    Path("all.jsonl").write_text(
        "".join(f'{{"audio_filepath": "in/{n}.wav"}}\n' for n in range(400))
    )
    arguments = "apply-speech-mask", "--num-threads=2", "all.jsonl", "out"
    with subprocess.Popen(command(*arguments), stderr=subprocess.PIPE) as process:
        while len(list(Path("out/in").glob("*"))) < 5:
            time.sleep(0.002)
        process.send_signal(signal.SIGKILL)
        process.communicate(timeout=60)  # which also waits for the workers
    done = list(Path("out/in").glob("*"))
    assert {soundfile.info(path).frames for path in done} == {RATE}
    assert len(done) == 400 or not Path("out/all.jsonl").exists()
    assert f"{len(done)} were done before" in run(*arguments).stderr
    assert len(files("out")) == 401


def test_a_manifest_keeps_its_fields_and_its_stretches():
    record("set/audio/a b.wav", "elsewhere/c.flac")
    rows = [
        {"audio_filepath": "audio/a b.wav", "offset": 0.25, "duration": 0.5, "text": "ñ"},
        {"audio_filepath": "audio\\a b.wav", "offset": 0.75, "text": "two"},
        {"Audio_Filepath": os.path.abspath("elsewhere/c.flac"), "duration": 1.0, "lang": ["x"]},
    ]
    lines = "\r\n\r\n".join(json.dumps(row, ensure_ascii=False) for row in rows)
    Path("set/dev.jsonl").write_bytes(lines.encode("utf-8-sig"))
    wanted = {"audio/a_b-00000250": 4000, "audio/a_b-00000750": 2000, "c": RATE - 1}
    assert lengths("set/dev.jsonl") == wanted
    run("apply-speech-mask", "set/dev.jsonl", "out")
    assert list(lengths("out/dev.jsonl").values()) == list(wanted.values())
    rows[1]["audio_filepath"], rows[2]["Audio_Filepath"] = (
        "audio/a b.wav",
        os.path.abspath("out/dev/c.flac"),
    )
    assert list(map(json.loads, Path("out/dev.jsonl").read_text().splitlines())) == rows


def test_a_bad_row_is_named_and_left_out_of_the_copy():
    record("a.wav")
    Path("m.json").write_text('{"text": 1}\nnonsense\n{"path": "a.wav"}\n{"path": "no.wav"}\n')
    said = run("apply-speech-mask", "m.json", "out", status=1).stderr
    assert "line 1: there is no path" in said and "line 2: expected" in said and "no.wav" in said
    assert Path("out/m.json").read_text() == '{"path": "a.wav"}\n'
    with pytest.warns(VoicingWarning):
        assert lengths("m.json") == {"a": RATE}


SHEETS = {
    "common voice.tsv": b'client_id\tpath\tsentence\n\ta.wav\t"Oh, he said\nc\tb c.wav\tno"\n',
    "excel.TSV": 'Path\tSentence\r\n"a.wav"\té\r\nb c.wav\tx\r\n\t\r\n'.encode("utf-16"),
    "plain.csv": b'id,wav_filename,text\n1,a.wav,"one,\ntwo"\n2,b c.wav,x\n',
    "stray.csv": b'path,text\na.wav,"one\nb c.wav,two"\n',
    "german.csv": "sep=;\r\nTon, März\r\nNr;Datei\r\n1;a.wav\r\n;\r\n2; b c.wav \r\n".encode(
        "cp1252"
    ),
    "marked.csv": '"File Name"\r"a.wav"\r"b c.wav"'.encode("utf-8-sig"),
    "bare.csv": b"a.wav\nb c.wav\n",
}


@pytest.mark.parametrize("name", SHEETS)
def test_a_sheet_as_people_save_it(name):
    record("set/clips/a.wav", "set/clips/b c.wav")
    Path("set", name).write_bytes(SHEETS[name])
    assert lengths(f"set/{name}") == {"a": RATE, "b_c": RATE - 1}
    run("apply-speech-mask", f"set/{name}", "out")
    assert files("out").keys() == {name, "clips/a.wav", "clips/b c.wav"}
    assert lengths(f"out/{name}") == {"a": RATE, "b_c": RATE - 1}
    if name == "common voice.tsv":
        assert Path("out", name).read_bytes() == SHEETS[name]


@pytest.mark.parametrize(
    ("text", "cause"), [("a,b\n1,2", "no column"), ("clean,noisy\na.wav,b.wav", "several columns")]
)
def test_a_sheet_whose_column_is_not_clear(text, cause):
    Path("a.csv").write_text(text)
    with pytest.raises(InputError, match=rf"a\.csv: {cause}"):
        lengths("a.csv")


def masked_data_directory():
    record("a.wav", "b.flac")
    Path("data").mkdir()
    for name, text in {
        "wav.scp": "a a.wav\nb cat b.flac |\nc nowhere.wav\n",
        "segments": "s-1 a 0 0.5\ns-2 b 0.5 0.75\nt-1 c 0 1\n",
        "text": "s-1 one\ns-2 two\nt-1 three\n",
        "utt2spk": "s-1 s\ns-2 s\nt-1 t\n",
        "spk2gender": "s f\nt m\n",
        "feats.scp": "s-1 old.ark:4\n",
    }.items():
        Path("data", name).write_text(text)
    run("apply-speech-mask", "data", "out", status=1)


def test_a_data_directory():
    masked_data_directory()
    assert lengths("out") == {"s-1": 4000, "s-2": 2000}
    assert Path("out/spk2utt").read_text() == "s s-1 s-2\n" and not Path("out/feats.scp").exists()
    run("compute-voice-report", "data", "report.csv", status=1)
    with open("report.csv") as file:
        assert [row["key"] for row in csv.DictReader(file)] == ["s-1", "s-2"]


def test_kaldi_validates_the_copy():
    if "KALDI_ROOT" not in os.environ:
        pytest.skip("needs KALDI_ROOT")
    masked_data_directory()
    Path("utils").symlink_to(Path(os.environ["KALDI_ROOT"], "egs/wsj/s5/utils"))
    program("utils/validate_data_dir.sh", "--no-feats", "out")
    assert program("wav-to-duration", "scp:out/wav.scp", "ark,t:-").split()[:2] == [b"a", b"1"]


@pytest.mark.filterwarnings("ignore")
def test_lhotse_imports_the_copy():
    masked_data_directory()
    recordings, supervisions, _ = oracle("lhotse.kaldi").load_kaldi_data_dir("out", RATE)
    assert recordings["a"].load_audio().shape == (1, RATE)
    assert [each.text for each in supervisions] == ["one", "two"]
