"""The feature and mask steps, beside Kaldi's own steps in a real recipe."""

import numpy as np
import pytest
import soundfile
from kaldi_recipe import Recipe
from support import shared

import kaldi_voicing

SEGMENTS = ("a-1 a 0.00 1.00", "a-2 a 1.013 2.377", "b-1 b 0.25 1.50")


@pytest.fixture
def recipe(tmp_path):
    recipe = Recipe(tmp_path)
    wav = shared("reference/kaldi/wav")
    recipe.wav = wav / "an406-fcaw-b.wav"
    recipe.recordings = {"a": recipe.wav, "b": f"cat {wav / 'an436-mjgm-b.wav'} |"}
    recipe.write("conf/mfcc.conf", "--dither=0  # repeatable", "--use-energy=false")
    recipe.write("conf/fbank.conf", "--dither=0", "--num-mel-bins=40", "--high-freq=7600")
    recipe.write("conf/pitch.conf", "--sample-frequency=16000")
    return recipe


def numbers(text):
    return {key: float(value) for key, value in map(str.split, text.splitlines())}


@pytest.mark.parametrize(
    ("kind", "width", "segments"), [("mfcc", 13, ()), ("mfcc", 13, SEGMENTS), ("fbank", 40, ())]
)
def test_replaces_the_pitch_step(recipe, kind, width, segments):
    for name in "pitch", "voicing":
        recipe.data(f"data/{name}", recipe.recordings, segments)
        recipe.sh(
            f"steps/make_{kind}_{name}.sh --nj 2 --cmd 'run.pl --mem 1G' --compress false "
            f"--pitch-config conf/pitch.conf --paste-length-tolerance 2 data/{name} exp/log feats\n"
            f"utils/validate_data_dir.sh --no-text data/{name}"
        )
    theirs, ours = (recipe.matrices(f"data/{name}/feats.scp") for name in ("pitch", "voicing"))
    assert list(ours) == list(theirs)
    for key, matrix in ours.items():
        assert matrix.shape[1] > width
        assert 0 <= len(matrix) - len(theirs[key]) <= 2  # Kaldi's pitch can lose frames.
        np.testing.assert_array_equal(matrix[: len(theirs[key]), :width], theirs[key][:, :width])

    def both(name):
        return recipe.text(f"data/voicing/{name}"), recipe.text(f"data/pitch/{name}")

    assert numbers(both("utt2num_frames")[0]) == {key: len(m) for key, m in ours.items()}
    seconds, their_seconds = map(numbers, both("utt2dur"))
    assert seconds == pytest.approx(their_seconds, abs=1e-3)
    for name in "frame_shift", f"conf/{kind}.conf":
        assert both(name)[0] == both(name)[1]


def test_options_override_the_defaults_and_the_mask_follows_the_frames(recipe):
    grid = {"frame_shift": 12.5, "snip_edges": False}
    recipe.write("conf/mfcc.conf", "--frame-shift=12.5", "--snip-edges=false", "--low-freq=40")
    recipe.write("conf/mine.conf", "--features=jitter", "--periodicity-window=40")
    recipe.data("data/x", recipe.recordings)
    recipe.sh(
        "steps/make_mfcc_voicing.sh --nj 1 --compress false --voicing-config conf/mine.conf "
        "--features periodicity data/x\n"
        "steps/make_voicing_mask.sh --name loud --nj 2 --voicing-opts "
        "'--gate-snr=3 --noise-percentile=20 --mask-threshold=0.21' data/x"
    )
    samples, rate = soundfile.read(recipe.wav, dtype="int16")
    column = kaldi_voicing.compute(samples, rate, ["periodicity"], periodicity_window=40, **grid)
    mask = kaldi_voicing.compute(
        samples, rate, ["mask"], gate_snr=3, noise_percentile=20, mask_threshold=0.21, **grid
    )
    np.testing.assert_array_equal(recipe.matrices("data/x/feats.scp")["a"][:, 13:], column)
    np.testing.assert_array_equal(recipe.matrices("data/x/loud.scp")["a"], mask)
    assert 0 < mask.mean() < 1
    assert "--features=periodicity" in recipe.text("data/x/conf/voicing.conf")
    assert recipe.text("data/x/frame_shift") == "0.0125\n"


def test_our_columns_alone_and_the_backup(recipe):
    recipe.data("data/x", recipe.recordings)
    recipe.sh("steps/make_mfcc.sh --nj 1 data/x")
    before = recipe.text("data/x/feats.scp")
    recipe.sh("steps/make_voicing_feats.sh --nj 1 --features ff data/x")
    assert recipe.matrices("data/x/feats.scp")["a"].shape[1] == 18
    assert recipe.text("data/x/.backup/feats.scp") == before


def test_lost_utterances_fail_the_step(recipe):
    recipe.data("data/x", {**recipe.recordings, "c": "missing.wav"})
    assert "has 2 of 3 utterances" in recipe.sh("steps/make_mfcc_voicing.sh --nj 1 data/x", False)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("make_mfcc_voicing.sh", "Usage:"),
        ("make_mfcc_voicing.sh --nj 0 data/x", "--nj must be a positive"),
        ("make_mfcc_voicing.sh --nj 1 --mfcc-config none.conf data/x", "no such file none.conf"),
        ("make_mfcc_voicing.sh --nj 1 --features jiter data/x", "jiter"),
        ("make_mfcc_voicing.sh data/x 'my logs'", "cannot take 'my logs'"),
        ("make_voicing_mask.sh --name feats data/x", "is taken"),
    ],
)
def test_mistakes_are_named_and_the_old_features_stay(recipe, command, message):
    recipe.data("data/x", recipe.recordings)
    recipe.write("data/x/feats.scp", "a old.ark:2", "b old.ark:9")
    assert message in recipe.sh(f"steps/{command}", ok=False).split("\n", 1)[1]
    assert recipe.text("data/x/feats.scp") == "a old.ark:2\nb old.ark:9\n"


@pytest.mark.parametrize("keeps_lengths", [True, False])
def test_a_subsets_mask_must_have_its_features_frames(recipe, keeps_lengths):
    recipe.write("conf/mfcc.conf", "--snip-edges=false")
    recipe.data("data/x", recipe.recordings)
    recipe.sh("steps/make_mfcc.sh --nj 1 data/x; utils/subset_data_dir.sh data/x 1 data/part")
    if not keeps_lengths:
        (recipe.root / "data/part/utt2num_frames").unlink()
    said = recipe.sh("steps/make_voicing_mask.sh --nj 1 data/part", ok=False)
    assert "frames of features and" in said and "--frame-config" in said
    assert not (recipe.root / "data/part/mask.scp").exists()
    recipe.sh("steps/make_voicing_mask.sh --nj 1 --frame-config conf/mfcc.conf data/part")


@pytest.mark.parametrize("step", ["make_mfcc_voicing.sh", "make_voicing_feats.sh"])
def test_a_pitch_config_that_is_passed_over_is_named(recipe, step):
    recipe.data("data/x", recipe.recordings)
    assert "WARNING: conf/pitch.conf is not read" in recipe.sh(f"steps/{step} --nj 1 data/x")
    (recipe.root / "conf/pitch.conf").unlink()
    assert "WARNING" not in recipe.sh(f"steps/{step} --nj 1 data/x")
