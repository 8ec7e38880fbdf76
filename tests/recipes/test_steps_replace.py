"""link-voicing-steps --replace: Kaldi's feature steps and ours, side by side in a real recipe."""

import numpy as np
import pytest
import soundfile
from kaldi_recipe import Recipe
from support import need_binaries, shared

import kaldi_voicing
from kaldi_voicing.tools.link_voicing_steps import REPLACED

SEGMENTS = ("a-1 a 0.00 1.00", "a-2 a 1.013 2.377", "b-1 b 0.25 1.50")
QUIET = "--delta-pitch-noise-stddev=0"
OPTIONS = {"pitch": "--pitch-postprocess-config conf/post.conf --paste-length-tolerance 1"}


@pytest.fixture
def recipe(tmp_path):
    recipe = Recipe(tmp_path)
    need_binaries("compute-and-process-kaldi-pitch-feats", "process-kaldi-pitch-feats")
    wav = shared("reference/kaldi/wav")
    recipe.wav = wav / "an406-fcaw-b.wav"
    recipe.recordings = {"a": recipe.wav, "b": f"cat {wav / 'an436-mjgm-b.wav'} |"}
    recipe.write("conf/mfcc.conf", "--dither=0", "--num-ceps=20", "--high-freq=-400")
    recipe.write("conf/plp.conf", "--dither=0", "--frame-shift=10")
    recipe.write("conf/fbank.conf", "--dither=0", "--num-mel-bins=40")
    recipe.write("conf/pitch.conf", "--sample-frequency=16000", "--min-f0=60")
    recipe.write("conf/post.conf", QUIET, "--add-raw-log-pitch=true")
    recipe.write("conf/online_pitch.conf", QUIET, "--normalization-right-context=25")
    return recipe


def both_ways(recipe, step, recordings, segments=(), options="", before=""):
    """Run Kaldi's step into stock/, and then ours into ours/."""
    for side in "stock", "ours":
        recipe.data(f"{side}/x", recordings, segments)
        said = recipe.sh(
            f"{before.replace('DATA', f'{side}/x')}\n"
            f"steps/{step} --nj 2 --compress false {options} {side}/x {side}/log {side}/feats\n"
            "link-voicing-steps --replace"
        )
    return *(recipe.matrices(f"{side}/x/feats.scp") for side in ("stock", "ours")), said


def files(root):
    return {str(path.relative_to(root)) for path in root.rglob("*")}


@pytest.mark.parametrize("segments", [(), SEGMENTS], ids=["whole", "segments"])
@pytest.mark.parametrize("step", REPLACED)
def test_the_same_files_and_values(recipe, step, segments):
    options = OPTIONS.get(step.removesuffix(".sh").rpartition("_")[2], "")
    # Kaldi's compute-fbank-feats stops on any spk2warp.
    warps = r"printf 'a 0.9\nb 1.1\n' >DATA/spk2warp" if segments and "mfcc" in step else ""
    theirs, ours, _ = both_ways(recipe, step, recipe.recordings, segments, options, warps)
    assert list(ours) == list(theirs)
    mel = 20 if "mfcc" in step else 13 if "plp" in step else 40
    for key, matrix in ours.items():
        np.testing.assert_allclose(matrix[:, :mel], theirs[key][:, :mel], atol=0.01)
        assert matrix.shape == theirs[key].shape
        assert np.isclose(matrix, theirs[key], atol=0.03).all(axis=1).mean() > 0.95
    stock, mine = files(recipe.root / "stock"), files(recipe.root / "ours")
    assert {name for name in stock if not name.startswith("log/wav")} <= mine
    assert all(name.endswith("front_end") for name in mine - stock)
    small = {"x/frame_shift", "x/utt2num_frames", "x/utt2dur"}
    for name in small | {n for n in stock if n.endswith(".conf")}:
        assert recipe.text(f"ours/{name}") == recipe.text(f"stock/{name}"), name
    recipe.sh("utils/validate_data_dir.sh --no-text ours/x")


@pytest.mark.parametrize("step", ["make_mfcc.sh", "make_mfcc_pitch.sh"])
def test_the_same_utterances_are_kept(recipe, step):
    whole = recipe.wav.read_bytes()
    (recipe.root / "short.wav").write_bytes(whole[:20044])
    (recipe.root / "bare.wav").write_bytes(whole[:44])
    soundfile.write(recipe.root / "empty.wav", np.zeros(0, np.int16), 16000)
    soundfile.write(recipe.root / "tiny.wav", np.ones(100, np.int16), 16000)
    odd = {
        "x-bare": "bare.wav",
        "x-empty": "empty.wav",
        "x-fails": f"cat {recipe.wav}; exit 3 |",
        "x-fails-early": "cat short.wav; exit 3 |",
        "x-missing": "nowhere.wav",
        "x-nothing": "false |",
        "x-short": "short.wav",
        "x-tiny": "tiny.wav",
    }
    good = {f"a-{n:03}": "short.wav" for n in range(120)}
    theirs, ours, _ = both_ways(recipe, step, good | odd)
    assert {k: len(m) for k, m in ours.items()} == {k: len(m) for k, m in theirs.items()}
    assert {"x-fails", "x-fails-early", "x-short"} <= set(ours) and "x-empty" not in ours
    assert "status 3" in recipe.text(f"ours/log/{step[:-3]}_x.2.log")


def test_audio_at_a_rate_that_the_config_does_not_name_fails_both(recipe):
    soundfile.write(recipe.root / "8k.wav", np.ones(8000, np.int16), 8000)
    recipe.data("data/x", {"a": "8k.wav"})
    for cause in "sample Frequency mismatch", "8000 Hz":
        recipe.sh("steps/make_mfcc.sh --nj 1 data/x", ok=False)
        assert cause in recipe.text("data/x/log/make_mfcc_x.1.log")
        recipe.sh("link-voicing-steps --replace")


def test_masked_features_their_record_and_the_recipes_own_options(recipe):
    recipe.data("data/x", recipe.recordings)
    recipe.write("conf/front_end.conf", "--speech-mask-floor=0.1")
    recipe.sh(
        "link-voicing-steps --replace --masked\n"
        "steps/make_fbank.sh --nj 1 --compress false data/x; steps/compute_cmvn_stats.sh data/x"
    )
    audio = soundfile.read(recipe.wav, dtype="int16")
    options = {"dither": 0, "num_mel_bins": 40, "speech_mask_floor": 0.1}
    wanted = kaldi_voicing.compute(*audio, "masked-fbank", **options)
    np.testing.assert_array_equal(recipe.matrices("data/x/feats.scp")["a"], wanted)
    record = recipe.text("data/x/conf/front_end")
    assert "--features=masked-fbank\n--speech-mask-floor=0.1\n" in record
    assert record == recipe.text("data/x/data/raw_fbank_x.front_end")


@pytest.mark.parametrize("value", ["2;>x;", "$(>x)", "`>x`", "a[$(>x)]", "", "2 3"])
@pytest.mark.parametrize(
    "start",
    [
        "make_mfcc_pitch.sh --paste-length-tolerance",
        "make_mfcc_voicing.sh --paste-length-tolerance",
        "make_voicing_mask.sh --nj",
        *(f"decode_voicing.sh --{name}" for name in ("stage", "slope", "acwt", "max-active")),
    ],
)
def test_a_numeric_option_never_reaches_a_shell(recipe, start, value):
    recipe.data("data/x", recipe.recordings)
    recipe.sh("link-voicing-steps --replace" if "pitch" in start else "")
    assert "must be a" in recipe.sh(f"steps/{start} '{value}' data/x a b", ok=False)
    assert not (recipe.root / "x").exists()


def test_features_of_fewer_utterances_are_replaced(recipe):
    recipe.data("data/x", recipe.recordings)
    recipe.write("data/x/feats.scp", "a old.ark:8")
    recipe.sh("link-voicing-steps --replace --masked; steps/make_plp.sh --nj 1 data/x")
    assert list(recipe.matrices("data/x/feats.scp")) == ["a", "b"]
    assert "speech mask is 3" in recipe.text("data/x/conf/front_end")
    assert not list((recipe.root / "data/x").glob(".checked*"))


def test_the_usual_pipes_are_done_inline_unless_that_is_turned_off(recipe):
    recipe.data("data/x", {"a": f"/nowhere/sox -t wav {recipe.wav} -t wav - speed 0.9 |"})
    recipe.sh("link-voicing-steps --replace; steps/make_mfcc.sh --nj 1 data/x")
    recipe.sh("link-voicing-steps --replace --inline-pipes=false")
    recipe.sh("steps/make_mfcc.sh --nj 1 data/x", ok=False)
    assert "/nowhere/sox: not found" in recipe.text("data/x/log/make_mfcc_x.1.log")
