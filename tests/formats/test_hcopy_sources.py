"""With an HCopy config, the samples and the frames are those that real HCopy takes."""

import struct
from pathlib import Path

import numpy as np
import pytest
import soundfile
from samples import noise, program, read, sphere_bytes, wav_bytes, write
from support import need_binaries

from kaldi_voicing import InputError, VoicingWarning
from kaldi_voicing.formats import read_audio, read_audio_table, read_hcopy_config

MONO, STEREO = noise(4001), noise(4001, channels=2)
MEAN = np.trunc(STEREO.sum(axis=1) / 2)
LITTLE, BIG = MONO.astype("<i2").tobytes(), MONO.astype(">i2").tobytes()
TIMIT = struct.pack("<4hi", 6, 1, 1, 250, len(MONO)) + LITTLE
OGI = struct.pack(">4h2i", 8, 1, 1, 500, len(MONO), 0) + BIG
NOHEAD = "SOURCEFORMAT=NOHEAD SOURCERATE=625 "
# A config, the file, and the samples, window and shift of HCopy's frames.
CASES = [
    ("SOURCEFORMAT=WAV", wav_bytes(STEREO), MEAN, 200, 80),
    ("SOURCEFORMAT=WAVE STEREOMODE=LEFT", wav_bytes(STEREO), STEREO[:, 0], 200, 80),
    ("SOURCEFORMAT=WAV STEREOMODE=RIGHT", wav_bytes(STEREO), STEREO[:, 1], 200, 80),
    ("SOURCEFORMAT=WAV STEREOMODE=right", wav_bytes(STEREO), MEAN, 200, 80),
    ("SOURCEFORMAT=WAV HPARM:STEREOMODE=RIGHT", wav_bytes(STEREO), MEAN, 200, 80),
    ("SOURCEFORMAT=WAV STEREOMODE=RIGHT", wav_bytes(MONO), MONO, 200, 80),
    (NOHEAD, LITTLE, MONO, 400, 160),
    (NOHEAD + "BYTEORDER=VAX NSAMPLES=900 HEADERSIZE=8", LITTLE, MONO, 400, 160),
    (NOHEAD + "BYTEORDER=NONVAX", BIG, MONO, 400, 160),
    (NOHEAD + "HWAVE:BYTEORDER=SUN BYTEORDER=VAX", BIG, MONO, 400, 160),
    (NOHEAD + "NATURALREADORDER=F", LITTLE, MONO, 400, 160),
    (NOHEAD + "HWAVE:SOURCERATE=1250", LITTLE, MONO, 400, 160),
    ("HPARM:SOURCERATE=1250 " + NOHEAD, LITTLE, MONO, 200, 80),
    ("SOURCEFORMAT=SCRIBE HWAVE:SOURCERATE=500", LITTLE, MONO, 500, 200),
    ("SOURCEFORMAT=NOHEAD SOURCERATE=01161", LITTLE, MONO, 400, 160),
    ("HCOPY:SOURCEFORMAT=NOHEAD SOURCEFORMAT=WAV SOURCERATE\n=\n0x271", LITTLE, MONO, 400, 160),
    ("SOURCEFORMAT=ALIEN HEADERSIZE=7 SOURCERATE=625", b"x" * 7 + LITTLE, MONO, 400, 160),
    ("SOURCEFORMAT=mine HEADERSIZE=44 SOURCERATE=625", wav_bytes(MONO), MONO, 400, 160),
    ("SOURCEFORMAT=TIMIT", TIMIT, MONO, 400, 160),
    ("SOURCEFORMAT=OGI", OGI, MONO, 200, 80),
    ("SOURCEFORMAT=NIST", sphere_bytes(MONO), MONO, 200, 80),
    ("SOURCEFORMAT=NIST", sphere_bytes(MONO).replace(b"4001", b"3990"), MONO[:3990], 200, 80),
    ("HPARM:WINDOWSIZE=200000 WINDOWSIZE=300000 SOURCEFORMAT=WAV", wav_bytes(MONO), MONO, 160, 80),
    (
        "HWAVE:SOURCEFORMAT=NOHEAD NATURALREADORDER=T",
        struct.pack("<iihh", len(MONO), 453, 2, 0) + LITTLE,
        *(MONO, 551, 220),
    ),
]


def config(text):
    Path("conf").write_text(f"TARGETKIND=LPC_E TARGETRATE=100000 WINDOWSIZE=250000\n{text}\n")
    return read_hcopy_config("conf")


def heard(text, data, rxfilename="a"):
    Path("a").write_bytes(data)
    return read_audio(rxfilename, config(text).reading())


def assert_hcopy_agrees(samples, window, shift):
    """Each frame's energy shows which samples HCopy put in it."""
    need_binaries("HCopy")
    Path("energy").write_text("ENORMALISE=F")
    program("HCopy", "-C", "conf", "-C", "energy", "a", "a.htk")
    frames = np.lib.stride_tricks.sliding_window_view(samples.astype(float), window)[::shift]
    np.testing.assert_allclose(read("htk:a.htk")["a"][:, -1], np.log((frames**2).sum(1)), 1e-6)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case[0])
def test_samples_and_frames(case):
    text, data, samples, *frame = case
    audio = heard(text, data)
    np.testing.assert_array_equal(audio.read(), samples)
    assert config(text).frame_samples(audio.sample_rate, audio.htk_period) == tuple(frame)
    assert_hcopy_agrees(samples, *frame)


def test_what_hcopy_misreads_is_followed_with_a_warning():
    with pytest.warns(VoicingWarning, match="takes the header for samples"):
        samples = heard(NOHEAD, wav_bytes(MONO)).read()
    with pytest.warns(VoicingWarning, match="BYTEORDER contradicts"):
        swapped = heard("SOURCEFORMAT=NIST BYTEORDER=VAX", sphere_bytes(MONO)).read()
    np.testing.assert_array_equal(samples[22:], MONO)
    np.testing.assert_array_equal(swapped, MONO.byteswap())
    assert_hcopy_agrees(swapped, 200, 80)


def test_hcopy_assumes_a_rate_for_sun_files():
    soundfile.write("b", MONO, 16000, "ULAW", format="AU")
    data = Path("b").read_bytes()
    audio = heard(
        "SOURCEFORMAT=SUNAU8 BYTEORDER=NONVAX",
        data[:4] + struct.pack(">I", 28) + data[8:24] + bytes(4) + data[24:],
    )
    assert (audio.sample_rate, audio.htk_period) == (16000, 1248)
    assert_hcopy_agrees(audio.read(), 200, 80)


def test_timit_headers_need_no_config():
    for data, rate in ((TIMIT, 16000), (OGI, 8000)):
        Path("a").write_bytes(data)
        assert read_audio("a").sample_rate == rate
        np.testing.assert_array_equal(read_audio("a").read(), MONO)


def test_commands_do_the_work_of_hwavefilter():
    text = NOHEAD + "HWAVEFILTER='touch ran $' NSAMPLES=3900"
    np.testing.assert_array_equal(heard(text, LITTLE, "cat a |").read(), MONO[:3900])
    np.testing.assert_array_equal(heard(text, wav_bytes(MONO), "cat a |").read(), MONO)
    with pytest.raises(InputError, match=r"conf, line 2: HWAVEFILTER = touch ran \$ is not run"):
        heard(text, LITTLE)
    assert not Path("ran").exists()


def test_the_channel_holds_in_every_table_unless_one_is_named():
    options = config("STEREOMODE=RIGHT").reading()
    Path("r.wav").write_bytes(wav_bytes(STEREO))
    write("ark:r.ark", {"r": (STEREO, 8000)}, "wave")
    Path("segments").write_text("a r 0 0.25\nb r 0 0.25 0\n")
    for table in ("scp:echo r r.wav |", "scp:echo 'r cat r.wav |' |", "ark:r.ark", "htk:r.wav"):
        [(_, whole)] = read_audio_table(table, None, options)
        np.testing.assert_array_equal(np.c_[whole.read(0), whole.read()], STEREO)
        a, b = (audio.read() for _, audio in read_audio_table(table, "segments", options))
        np.testing.assert_array_equal(np.c_[b, a], STEREO[:2000])


def test_hconfig_is_read_first(monkeypatch):
    Path("first").write_text("SOURCERATE=1250 TARGETRATE=50000")
    monkeypatch.setenv("HCONFIG", "first")
    assert config("").frame_samples(16000) == (200, 80)


def test_includes_stand_where_they_are_written():
    Path("part").write_text("SOURCERATE = 1250 WINDOWSIZE = 200000")
    found = config("SOURCERATE = 625 # include part and more words\nWINDOWSIZE = 300000")
    assert (found.source_rate, found.window_size) == (1250, 300000)


@pytest.mark.parametrize(
    ("text", "data", "cause"),
    [
        ("USESILDET = TRUE", b"", "line 2: USESILDET"),
        ("MATTRANFN = lda", b"", "line 2: MATTRANFN"),
        ("SOURCEKIND = MFCC_0", b"", "line 2: SOURCEKIND"),
        ("SOURCERATE = 5e2", b"", "line 2: SOURCERATE"),
        ("SOURCEFORMAT = NOHEAD", LITTLE, "needs SOURCERATE"),
        ("SOURCEFORMAT = RAW SOURCERATE = 625", LITTLE, "needs HEADERSIZE"),
        ("SOURCEFORMAT = ESIG", b"Esignal\n" + LITTLE, "SOURCEFORMAT = ESIG"),
        ("SOURCEFORMAT = WAV BYTEORDER = NONVAX", wav_bytes(MONO), "BYTEORDER"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_followed_is_refused_by_name(text, data, cause):
    with pytest.raises(InputError, match=cause):
        heard(text, data)
