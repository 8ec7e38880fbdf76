"""Arrays, tensors, scales and batches; torchaudio's call; and real lhotse."""

import pickle
import subprocess
import threading
import time

import numpy as np
import pytest
import soundfile
from numpy.testing import assert_allclose, assert_array_equal
from signals import babbling
from support import need_binaries, oracle, shared

from kaldi_voicing import (
    Extractor,
    FeatureOptions,
    InputError,
    OptionError,
    compute,
    compute_batch,
    formats,
)
from kaldi_voicing.extraction import extract_table
from kaldi_voicing.noise.mixing import resample
from kaldi_voicing.torchaudio import compute_kaldi_pitch

SAMPLES = np.rint(babbling(1.2)).astype(np.int16)
UNIT = SAMPLES / np.float32(32768)
FEATURES = "masked-fbank,tone,snr"


def test_options_scales_and_shapes():
    wanted = compute(SAMPLES, 8000, FEATURES, frame_shift=20, dither=0)
    options = FeatureOptions(frame_shift=20)
    assert_array_equal(compute(SAMPLES[None], 8000, FEATURES, options, dither=0), wanted)
    assert_array_equal(compute(UNIT, 8000, FEATURES, options, unit_scale=True, dither=0), wanted)
    with pytest.raises(InputError, match="is for floats"):
        compute(SAMPLES, 8000, unit_scale=True)
    with pytest.raises(InputError, match="one channel"):
        compute(np.stack([SAMPLES, SAMPLES]), 8000)


def test_tensors():
    torch = oracle("torch")
    tensor = torch.tensor(UNIT[None], requires_grad=True)
    assert_array_equal(compute(tensor, 8000, unit_scale=True), compute(SAMPLES, 8000))
    assert compute(tensor.bfloat16(), 8000, unit_scale=True).shape == compute(SAMPLES, 8000).shape
    with pytest.raises(InputError, match=r"\.cpu\(\)"):
        compute(tensor.to("meta"), 8000)
    pitch = compute_kaldi_pitch(tensor.expand(2, 3, -1), 8000)
    assert isinstance(pitch, torch.Tensor) and pitch.shape == (2, 3, 118, 2)
    assert_array_equal(pitch[1, 2], compute_kaldi_pitch(UNIT, 8000))


@pytest.mark.parametrize("threads", [None, 1, 3])
def test_a_batch_is_its_rows_whatever_the_padding(threads):
    lengths = [9600, 0, 150, 4321]
    rows = np.where(np.arange(9600) < np.c_[lengths], SAMPLES, 30000)
    batch = compute_batch(rows, 8000, FEATURES, lengths=lengths, num_threads=threads)
    for padded, frames, length in zip(*batch, lengths, strict=True):
        assert_array_equal(padded[:frames], compute(SAMPLES[:length], 8000, FEATURES))
        assert not padded[frames:].any()


@pytest.mark.parametrize("lengths", [[1], [1.0, 0.5], [-1, 5], [5, 9601]])
def test_bad_lengths(lengths):
    with pytest.raises(InputError, match="lengths must be 2 whole numbers from 0 to 9600"):
        compute_batch([SAMPLES, SAMPLES], 8000, lengths=lengths)


def test_a_bad_row_is_named():
    with pytest.raises(InputError, match=r"row 1.*NaN"):
        compute_batch([UNIT, UNIT * np.nan], 8000, unit_scale=True)


def agreement(ours, kaldis):
    assert ours.shape == kaldis.shape
    return np.mean((abs(ours - kaldis) <= [0.01, 0] + [0, 0.01] * kaldis).all(axis=1))


def test_torchaudios_call_gives_the_reference_pitch():
    reference = shared("reference/kaldi")
    for key, kaldis in formats.read_table(f"ark:{reference}/pitch/default.raw.ark"):
        (path,) = (p for p in (reference / "wav").glob("*.wav") if p.stem in key or key in p.stem)
        assert agreement(compute_kaldi_pitch(*soundfile.read(path)), kaldis) > 0.98


@pytest.mark.parametrize(("rate", "snip"), [(16000, True), (22050, True), (44100, False)])
def test_and_real_kaldis_frames_at_any_rate(tmp_path, rate, snip):
    need_binaries("compute-kaldi-pitch-feats")
    speech = soundfile.read(shared("reference/kaldi/wav/an406-fcaw-b.wav"))[0]
    path = tmp_path / "a.wav"
    soundfile.write(path, resample(speech, 16000, rate)[: round(2.025 * rate) - 2], rate)
    flags = f"--sample-frequency={rate}", f"--snip-edges={snip}".lower(), "--max-f0=500"
    command = ["compute-kaldi-pitch-feats", *flags, "scp:-", f"ark:{tmp_path}/out"]
    subprocess.run(command, input=f"a {path}\n", text=True, check=True)
    ours = compute_kaldi_pitch(*soundfile.read(path), max_f0=500, snip_edges=snip)
    assert agreement(ours, dict(formats.read_table(f"ark:{tmp_path}/out"))["a"]) > 0.97


@pytest.fixture
def extractor():
    oracle("lhotse")
    from kaldi_voicing.lhotse import VoicingConfig, VoicingExtractor

    return VoicingExtractor(VoicingConfig("masked-fbank,tone", {"num_mel_bins": 40}))


def test_lhotses_config_serialises(extractor, tmp_path):
    extractor.to_yaml(tmp_path / "config.yaml")
    loaded = oracle("lhotse").FeatureExtractor.from_yaml(tmp_path / "config.yaml")
    wanted = compute(SAMPLES, 8000, "masked-fbank,tone", num_mel_bins=40, snip_edges=False)
    for each in loaded, pickle.loads(pickle.dumps(extractor)):
        assert each.config == extractor.config and each.feature_dim(8000) == 43
        assert_array_equal(each.extract(UNIT[None], 8000), wanted)
    with pytest.raises(OptionError, match="snip_edges"):
        type(extractor)(type(extractor.config)(options={"snip_edges": True}))


@pytest.mark.parametrize("options", [{"frame_shift": 12.5}, {"allow_downsample": True}])
def test_lhotses_frame_count(extractor, options):
    count = oracle("lhotse.utils").compute_num_frames_from_samples
    other = type(extractor)(type(extractor.config)("periodicity", options))
    for length in np.random.default_rng(0).integers(300, 9600, 40):
        assert len(other.extract(UNIT[:length], 22050)) == count(length, other.frame_shift, 22050)


@pytest.mark.filterwarnings("ignore")
def test_from_cuts_to_stored_features_to_a_loader_with_workers(extractor, tmp_path):
    lhotse, torch, dataset = oracle("lhotse"), oracle("torch"), oracle("lhotse.dataset")
    cuts, wanted = [], {}
    for n in range(5):
        samples = SAMPLES[: 9600 - 777 * n]
        soundfile.write(tmp_path / f"{n}.wav", samples, 8000)
        cuts.append(lhotse.Recording.from_file(tmp_path / f"{n}.wav").to_cut())
        cuts[-1].supervisions = [
            lhotse.SupervisionSegment(str(n), str(n), 0, cuts[-1].duration, text="a")
        ]
        wanted[cuts[-1].id] = extractor.extract(samples / 32768, 8000)
    cuts = lhotse.CutSet.from_cuts(cuts)
    stored = cuts.compute_and_store_features(
        extractor, tmp_path / "f", storage_type=lhotse.NumpyFilesWriter
    )
    for source, strategy in (
        (stored, dataset.PrecomputedFeatures()),
        (cuts, dataset.OnTheFlyFeatures(extractor)),
    ):
        loader = torch.utils.data.DataLoader(
            dataset.K2SpeechRecognitionDataset(return_cuts=True, input_strategy=strategy),
            sampler=dataset.SimpleCutSampler(source, max_cuts=2),
            batch_size=None,
            num_workers=2,
        )
        seen = 0
        for batch in loader:
            for rows, cut in zip(batch["inputs"], batch["supervisions"]["cut"], strict=True):
                assert_allclose(rows[: len(wanted[cut.id])], wanted[cut.id], atol=1e-5)
                seen += 1
        assert seen == 5
    padded = torch.from_numpy(np.stack([UNIT, UNIT]))
    found = extractor.extract_batch(padded, 8000, torch.tensor([9600, 9600 - 777]))
    assert_array_equal(found[1], wanted["1"])


@pytest.mark.parametrize(
    "config",
    [{}, {"num_filters": 23, "use_fft_mag": True, "window_type": "hamming", "frame_shift": 0.02}],
)
def test_lhotses_fbank_has_a_twin(config, tmp_path):
    lhotse, torch = oracle("lhotse"), oracle("torch")
    from kaldi_voicing.lhotse import VoicingFbank, VoicingFbankConfig

    config = config | {"sampling_rate": 8000}
    theirs, ours = (
        lhotse.Fbank(lhotse.FbankConfig(**config)),
        VoicingFbank(VoicingFbankConfig(**config)),
    )
    signal = np.r_[np.zeros(900), UNIT + np.random.default_rng(0).normal(0, 1e-3, len(UNIT))]
    signal = signal.astype(np.float32)
    plain = theirs.extract(signal, 8000)
    assert_allclose(ours.extract(signal, 8000), plain, atol=0.01)
    batch = torch.from_numpy(np.stack([signal, signal / 2]))
    assert_allclose(ours.extract_batch(batch, 8000), theirs.extract_batch(batch, 8000), atol=0.01)
    VoicingFbank(VoicingFbankConfig(masked=True, **config)).to_yaml(tmp_path / "a.yaml")
    lost = plain - lhotse.FeatureExtractor.from_yaml(tmp_path / "a.yaml").extract(signal, 8000)
    assert lost.min() > -0.01 and lost.max() > 0.5


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("features", ["kaldi-fbank", "kaldi-mfcc,tone"])
def test_stored_features_are_padded_and_joined_as_they_are(extractor, features, tmp_path):
    lhotse, extractor = oracle("lhotse"), type(extractor)(type(extractor.config)(features))
    soundfile.write(tmp_path / "a.wav", SAMPLES[:8000], 8000)
    cut = lhotse.Recording.from_file(tmp_path / "a.wav").to_cut()
    stored = cut.compute_and_store_features(extractor, lhotse.NumpyFilesWriter(tmp_path / "f"))
    rows = stored.load_features()
    assert_array_equal(stored.append(stored).load_features(), np.r_[rows, rows])
    padded = stored.pad(duration=3, direction="both").load_features()
    assert_array_equal(padded[100:200], rows)
    assert_allclose(padded[[0, -1]], lhotse.utils.LOG_EPSILON, rtol=1e-6)
    if features == "kaldi-fbank":
        assert_allclose(stored.mix(stored).load_features(), rows + np.log(2), atol=1e-4)


def test_an_abandoned_table_ends_its_threads(tmp_path):
    soundfile.write(tmp_path / "a.wav", SAMPLES, 8000)
    (tmp_path / "wav.scp").write_text("".join(f"{n} {tmp_path}/a.wav\n" for n in range(99)))
    before = set(threading.enumerate())
    rows = extract_table(f"scp:{tmp_path}/wav.scp", Extractor("pitch"), num_threads=4)
    next(rows)
    threads = set(threading.enumerate()) - before
    time.sleep(0.3)  # until they have run as far ahead as they may
    rows.close()
    for thread in threads:
        thread.join(20)
    assert len(threads) == 4 and not any(thread.is_alive() for thread in threads)
