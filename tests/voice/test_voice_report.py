"""compute-voice-report, the tables of CSV, and the pictures of any feature."""

import csv
import io
import shutil

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose
from support import ROOT, oracle, run

from kaldi_voicing import InputError, OptionError, column_names, compute, voice_report
from kaldi_voicing.formats import read_table, write_table

SPEECH = ROOT / "egs/demo/synthetic.wav"
SAMPLES, RATE = soundfile.read(SPEECH, dtype="int16")


def tone(hertz):
    return 0.3 * np.sin(2 * np.pi * hertz * np.arange(16000) / 16000)


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode(), newline="")))


def test_files_get_a_row_each_with_the_figures_of_python(tmp_path):
    soundfile.write(tmp_path / "quiet one.flac", np.zeros(800), 8000)
    run("compute-voice-report", SPEECH, "quiet one.flac", "out.csv", cwd=tmp_path)
    speech, quiet = rows_of((tmp_path / "out.csv").read_bytes())
    assert (speech.pop("key"), quiet["key"]) == ("synthetic", "quiet one")
    assert speech.pop("channel") == "0"
    assert {k: float(v) for k, v in speech.items()} == pytest.approx(voice_report(SAMPLES, RATE))
    assert (quiet["jitter_local_percent"], quiet["cycles"]) == ("", "0")


def test_each_channel_gets_a_row(tmp_path):
    pair = np.c_[tone(110), tone(330)]
    soundfile.write(tmp_path / "pair.wav", pair, 16000)
    rows = rows_of(run("compute-voice-report", "pair.wav", "csv:-", cwd=tmp_path).stdout)
    assert [(r["channel"], round(float(r["f0_median_hz"]))) for r in rows] == [
        ("0", 110),
        ("1", 330),
    ]


@pytest.mark.parametrize("form", ["TEXT", "SHORT_TEXT"])
def test_each_labelled_interval_of_praats_textgrid_gets_a_row(tmp_path, form):
    praat = oracle("parselmouth").praat
    grid = praat.call("Create TextGrid", 0, 3, "words phones", "")
    for time in 1, 2:
        praat.call(grid, "Insert boundary", 2, time)
    for number, label in (1, "ɑː"), (3, "=i"):
        praat.call(grid, "Set interval text", 2, number, label)
    for folder in "audio", "grids":
        (tmp_path / folder).mkdir()
    grid.save(str(tmp_path / "grids/a b.TextGrid"), form)
    soundfile.write(tmp_path / "audio/a b.wav", np.r_[tone(110), tone(150), tone(200)], 16000)
    done = run("compute-voice-report", "--textgrid=grids", "audio", "csv:-", cwd=tmp_path)
    assert [
        (
            row["label"],
            float(row["start_s"]),
            float(row["end_s"]),
            round(float(row["f0_median_hz"])),
        )
        for row in rows_of(done.stdout)
    ] == [("ɑː", 0, 1, 110), ("'=i", 2, 3, 200)]


def test_segments_get_a_row_each_on_any_number_of_threads(tmp_path):
    (tmp_path / "wav.scp").write_text(f"a {SPEECH}\n")
    (tmp_path / "segments").write_text("one a 0 1\ntwo a 1 2.5\n")
    arguments = "--segments=segments", "scp:wav.scp", "csv:-"
    one, two = (
        run("compute-voice-report", f"--num-threads={n}", *arguments, cwd=tmp_path).stdout
        for n in (1, 2)
    )
    assert one == two
    assert [(row["key"], row["duration_s"]) for row in rows_of(one)] == [
        ("one", "1"),
        ("two", "1.5"),
    ]


def test_a_bad_file_is_named_and_the_others_are_kept(tmp_path):
    (tmp_path / "bad.wav").write_text("not audio")
    done = run("compute-voice-report", "bad.wav", SPEECH, "out.csv", cwd=tmp_path, status=1)
    assert "bad.wav" in done.stderr and len(rows_of((tmp_path / "out.csv").read_bytes())) == 1


def test_a_forgotten_output_does_not_cost_the_last_recording(tmp_path):
    shutil.copy(SPEECH, tmp_path / "b.wav")
    done = run("compute-voice-report", SPEECH, "b.wav", cwd=tmp_path, status=255)
    assert "b.wav: the last argument" in done.stderr
    assert (tmp_path / "b.wav").read_bytes() == SPEECH.read_bytes()


def test_files_that_share_a_name_are_keyed_by_their_paths(tmp_path):
    for folder in "xy":
        (tmp_path / folder).mkdir()
        shutil.copy(SPEECH, tmp_path / folder / "a.wav")
    done = run("compute-voice-report", "x/a.wav", "y/a.wav", "csv:-", cwd=tmp_path)
    assert [row["key"] for row in rows_of(done.stdout)] == ["x/a.wav", "y/a.wav"]


def test_features_get_their_key_time_and_names(tmp_path):
    features, scp = "pitch,alphas,shimmer", f"a {SPEECH}\n".encode()
    run("compute-voicing-feats", f"--features={features}", "scp:-", tmp_path / "f.csv", input=scp)
    rows = rows_of((tmp_path / "f.csv").read_bytes())
    assert list(rows[0]) == ["key", "time", *column_names(features)]
    values = np.array([list(row.values())[1:] for row in rows], float)
    assert_allclose(values[:, 0], 0.0125 + 0.01 * np.arange(len(rows)), atol=1e-4)
    assert_allclose(values[:, 1:], compute(SAMPLES, RATE, features), rtol=1e-6)


@pytest.mark.parametrize("key", ["=1+1", "+1", "-1", "@A1", "'a", 'a,"b"', "100%d", "ж"])
def test_a_key_stays_text(tmp_path, key):
    write_table(f"csv:{tmp_path}/t", {key: np.ones((1, 2))})
    (row,) = rows_of((tmp_path / "t").read_bytes())
    assert row["key"].removeprefix("'") == key and row["key"][0] not in "=+-@"
    assert (row["column-1"], row["column-2"]) == ("1", "1")


def test_pandas_reads_empty_cells_as_missing(tmp_path):
    soundfile.write(tmp_path / "=1+1.wav", np.zeros(800), 8000)
    run("compute-voice-report", SPEECH, "=1+1.wav", "out.csv", cwd=tmp_path)
    frame = oracle("pandas").read_csv(tmp_path / "out.csv")
    assert list(frame.key) == ["synthetic", "'=1+1"] and list(frame.hnr_db.isna()) == [False, True]


def test_what_csv_cannot_do_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"key b .* 4 columns, and the table 3"):
        write_table(f"{tmp_path}/t.csv", {"a": np.ones((1, 2)), "b": np.ones((1, 3))})
    with pytest.raises(OptionError, match="only written"):
        list(read_table("t.csv"))


@pytest.mark.parametrize(
    "flags",
    [
        "--features=alphas,shimmer,pitch,kaldi-mfcc",
        "--view=cycles --start=1 --end=1.1",
        "--view=formants",
    ],
)
def test_a_picture_is_drawn(flags):
    assert run("plot-voicing-feats", *flags.split(), SPEECH, "-").stdout.startswith(b"\x89PNG")
