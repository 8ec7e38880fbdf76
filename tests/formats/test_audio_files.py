"""Audio as people have it, against sox and libsndfile."""

import struct
import tracemalloc
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pytest
import soundfile
from samples import noise, program, read, sphere_bytes, wav_bytes
from support import need_binaries

from kaldi_voicing import InputError, VoicingWarning
from kaldi_voicing.formats import read_audio, read_audio_table

STEREO = noise(3001, channels=2)
LONG = 2_500_000  # samples: more than two blocks


def both_ways(path):
    return [path, f"cat {path} |"]


def assert_audio(rxfilename, expected, rate=8000, **tolerance):
    audio = read_audio(rxfilename)
    found = np.concatenate(list(audio.frames()))
    assert (audio.sample_rate, audio.num_samples) == (rate, len(expected))
    np.testing.assert_allclose(found, expected.reshape(len(expected), -1), rtol=0, **tolerance)


@pytest.mark.parametrize(
    ("container", "subtype", "endian"),
    [
        *(
            ("WAV", subtype, endian)
            for endian in ("LITTLE", "BIG")
            for subtype in (
                "PCM_U8",
                "PCM_16",
                "PCM_24",
                "PCM_32",
                "FLOAT",
                "DOUBLE",
                "ULAW",
                "ALAW",
            )
        ),
        *(("WAVEX", subtype, "FILE") for subtype in ("PCM_16", "PCM_24", "FLOAT", "ULAW")),
        *(("NIST", subtype, "FILE") for subtype in ("PCM_S8", "PCM_16", "PCM_24", "ULAW", "ALAW")),
        ("NIST", "PCM_16", "BIG"),
        ("WAV", "IMA_ADPCM", "FILE"),
        ("RF64", "PCM_16", "FILE"),
        ("FLAC", "PCM_16", "FILE"),
        ("FLAC", "PCM_24", "FILE"),
        ("OGG", "VORBIS", "FILE"),
        ("AIFF", "PCM_16", "FILE"),
        ("AU", "PCM_16", "FILE"),
        ("W64", "PCM_16", "FILE"),
    ],
)
def test_encodings_agree_with_libsndfile(container, subtype, endian):
    sweep = np.linspace(-1, 0.99999, 20001) ** 3  # reaches every code of the 8-bit laws
    soundfile.write("a", np.c_[sweep, sweep[::-1]], 8000, subtype, endian, container)
    for name in both_ways("a"):
        wanted = soundfile.read("a", dtype="float32")[0] * 32768
        if container == "OGG":  # two decoders round differently
            np.testing.assert_allclose(read_audio(name).read(1), wanted[:, 1], atol=0.1)
        elif subtype == "IMA_ADPCM" and int(version("av").split(".")[0]) < 18:  # inexact steps
            np.testing.assert_allclose(read_audio(name).read(1), wanted[:, 1], atol=1000)
        else:
            assert_audio(name, wanted)
    Path("cut").write_bytes(Path("a").read_bytes()[:-700])
    if container in ("WAV", "WAVEX", "RF64"):  # as in Kaldi
        with pytest.warns(VoicingWarning, match="cut: truncated"):
            assert 19000 < len(read_audio("cut").read(0)) < len(soundfile.read("a")[0])
        return
    with pytest.raises(InputError, match=r"cut: .*truncated"):
        read_audio("cut").read(0)


@pytest.mark.parametrize(
    "output",
    [
        "-t wav",
        "-b 24 -t wav",
        "-b 32 -t wav",
        "-e float -t wav",
        "-B -t wav",
        "-B -b 24 -t wav",
        "-t flac",
        "-t sph",
        "-t aiff",
        "-t au",
    ],
)
def test_the_same_sound_from_sox_with_no_length(output):
    need_binaries("sox")
    Path("a.raw").write_bytes(STEREO.tobytes())
    source = f"cat a.raw | sox -V1 -t raw -r 8000 -e signed -b 16 -c 2 - {output} - | cat"
    assert_audio(f"{source} |", STEREO)
    program("sh", "-c", f"{source} > saved")
    assert_audio("saved", STEREO)


@pytest.mark.parametrize("length", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_an_unknown_length_is_read_to_the_end(length):
    Path("a").write_bytes(wav_bytes(STEREO, length=length))
    for name in both_ways("a"):
        assert_audio(name, STEREO)
    with pytest.warns(VoicingWarning, match="truncated"):
        assert_audio("head -c 1002 a |", STEREO[:239])


@pytest.mark.parametrize("excess", [1, 8, 44, 5000])
def test_a_header_that_claims_too_much_gives_kaldis_samples(excess):
    Path("a.wav").write_bytes(wav_bytes(STEREO, length=STEREO.nbytes + excess))
    for name in both_ways("a.wav"):
        with pytest.warns(VoicingWarning, match="using the samples that there are"):
            assert_audio(name, STEREO)
    need_binaries("wav-copy")
    Path("kaldi.wav").write_bytes(program("wav-copy", "a.wav", "-"))
    assert_audio("kaldi.wav", STEREO)


@pytest.mark.parametrize("chunk", [b"LIST\4\0\0\0INFO", b"JUNK\3\0\0\0abc\0", b"JUNK\3\0\0\0abc"])
def test_extra_chunks_are_not_samples(chunk):
    Path("a").write_bytes(wav_bytes(STEREO, before=chunk, after=chunk))
    for name in both_ways("a"):
        assert_audio(name, STEREO)


def test_a_length_that_is_too_small_is_reported():
    Path("a").write_bytes(wav_bytes(STEREO, length=400))
    Path("b").write_bytes(wav_bytes(STEREO, after=b"LIST\0\x10\0\0" + bytes(4096)))
    for short, tagged in zip(both_ways("a"), both_ways("b"), strict=True):
        with pytest.warns(VoicingWarning, match="more data follows"):
            assert_audio(short, STEREO[:100])
        assert_audio(tagged, STEREO)


def test_a_file_with_no_samples():
    for after in (b"", b"LIST\4\0\0\0INFO"):
        Path("a").write_bytes(wav_bytes(noise(0), after=after))
        assert read_audio("a").read().shape == (0,)


def test_a_short_pipe_is_a_warning_unless_the_command_failed():
    Path("a").write_bytes(wav_bytes(noise(1000)))
    with pytest.warns(VoicingWarning, match="truncated"):
        assert len(read_audio("head -c 1044 a |").read()) == 500
    with pytest.raises(InputError, match="exited with status 2"):
        read_audio("head -c 1044 a; exit 2 |")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (sphere_bytes(noise(), "pcm,embedded-shorten-v2.00"), r"sph2pipe -f wav a \|"),
        (b"", "empty"),
        (b"<html>not found</html>", "this is not audio"),
        (wav_bytes(noise(), rate=0), "sample rate is 0"),
        (wav_bytes(noise(), before=b"JUNK\xf0\xff\xff\xff"), "claims 4294967280 bytes"),
        (wav_bytes(noise(0), length=0x70000000), "truncated"),
        (sphere_bytes(noise())[:-2], "truncated"),
        (
            wav_bytes(noise())[:32] + struct.pack("<H", 3) + wav_bytes(noise())[34:],
            "damaged header",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_audio(data, cause):
    Path("a").write_bytes(data)
    with pytest.raises(InputError, match=rf"key utt \(a\): .*{cause}"):
        read("scp:echo utt a |", "wave")


def test_nan_is_refused():
    soundfile.write("a.wav", np.array([0, np.nan]), 8000, "FLOAT")
    with pytest.raises(InputError, match="NaN"):
        read_audio("a.wav")


def test_channels():
    Path("a").write_bytes(wav_bytes(STEREO))
    audio = read_audio("a")
    np.testing.assert_array_equal(audio.read(1), STEREO[:, 1])
    with pytest.warns(VoicingWarning, match="using channel 0"):
        np.testing.assert_array_equal(audio.read(), STEREO[:, 0])
    with pytest.raises(InputError, match="no channel 2"):
        audio.read(2)


@pytest.mark.parametrize(
    "rspecifier",
    [
        "scp:echo a a.wav |",
        "scp:echo 'a cat a.wav |' |",
        "scp:echo 'a cat a.flac |' |",
        "ark:printf 'a '; cat a.wav |",
    ],
)
def test_long_audio_streams_in_flat_memory(rspecifier):
    samples = np.tile(noise(50), 320_000)  # 32 MB
    Path("a.wav").write_bytes(wav_bytes(samples))
    if "flac" in rspecifier:
        soundfile.write("a.flac", samples, 8000)
    tracemalloc.start()
    try:
        [(_, audio)] = read_audio_table(rspecifier)
        start = 0
        for block in audio.blocks():
            assert np.array_equal(block, samples[start : start + len(block)])
            start += len(block)
        assert start == audio.num_samples == len(samples)
        assert tracemalloc.get_traced_memory()[1] < 14e6
    finally:
        tracemalloc.stop()


def test_p_skips_a_fault_that_comes_after_the_last_block():
    Path("long.wav").write_bytes(wav_bytes(noise(LONG)))
    Path("wav.scp").write_text("a cat long.wav; exit 9 |\nb missing.wav\nc long.wav\n")

    def lengths(table):
        for key, audio in table:
            try:
                yield key, len(audio.read())
            except InputError as error:
                table.skip(error)

    table = read_audio_table("scp,p:wav.scp")
    with pytest.warns(VoicingWarning) as caught:
        assert dict(lengths(table)) == {"c": LONG}
    assert table.num_skipped == 2 and "status 9" in str(caught[0].message)
    with pytest.raises(InputError, match=r"key a .*status 9"):
        dict(lengths(read_audio_table("scp:wav.scp")))
