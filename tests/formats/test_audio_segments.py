"""Segments and wave archives, against Kaldi's extract-segments and wav-copy."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from samples import assert_same, noise, program, wav_bytes, write
from support import need_binaries

from kaldi_voicing import InputError, VoicingWarning
from kaldi_voicing.formats import KeyedReader, SegmentOptions, read_audio_table


def sounds(*args, **kwargs):
    return {key: audio.read() for key, audio in read_audio_table(*args, **kwargs)}


@pytest.mark.parametrize(("rate", "length"), [(8000, 24000), (22050, 66157), (44100, 530_001)])
def test_random_segments_equal_extract_segments(rate, length):
    need_binaries("extract-segments")
    Path("a.wav").write_bytes(wav_bytes(noise(length, channels=2), rate))
    Path("wav.scp").write_text("file a.wav\npipe cat a.wav |\n")
    rng, lines = (
        np.random.default_rng(0),
        ["x1 file 1", "x2 file a 2 0", "x3 gone 0 1 0", "x4 file 2 1 0"],
    )
    for i in range(200):
        start = round(length / rate - rng.uniform(-0.1, 2), rng.choice([2, 5]))
        end = rng.choice([-1, round(start + 0.1, 5), round(start + rng.uniform(0, 2), 3)])
        lines.append(
            f"s{i} {rng.choice(['file', 'pipe'])} {start} {end} {rng.choice([0, 0, 1, 1, 2])}"
        )
    Path("segments").write_text("\n".join(lines) + "\n")
    program("extract-segments", "scp:wav.scp", "segments", "ark:theirs.ark")
    expected = sounds("ark:cat theirs.ark |")
    table = read_audio_table("scp:wav.scp", "segments")
    with pytest.warns(VoicingWarning):
        found = {key: audio.read() for key, audio in table}
    assert_same(found, expected)
    assert len(found) > 50 and table.num_skipped == len(lines) - len(found) > 20
    write("ark:ours.ark", {key: (samples, rate) for key, samples in found.items()}, "wave")
    assert Path("ours.ark").read_bytes() == Path("theirs.ark").read_bytes()


def test_known_borders():
    samples = noise(8000)
    Path("a.wav").write_bytes(wav_bytes(samples))
    text = "round r 0.10007 0.30006\r\nend r\t0.5 -1\r\n\r\nover r 0.5 1.4\r\n"
    text += "far r 0.5 1.6\r\ntiny r 0 0.05"
    Path("segments").write_bytes(text.encode("utf-16"))
    expected = {"round": samples[801:2400], "end": samples[4000:], "over": samples[4000:]}
    with pytest.warns(VoicingWarning, match="line [56]: segment (far|tiny) "):
        assert_same(sounds("scp:echo r a.wav |", "segments"), expected)
    options = SegmentOptions(min_segment_length=0, max_overshoot=1)
    expected |= {"far": samples[4000:], "tiny": samples[:400]}
    assert_same(sounds("scp:echo r a.wav |", "cat segments |", options), expected)


@pytest.mark.parametrize("suffix", ["wav", "flac"])
def test_interleaved_recordings_are_each_decoded_once(suffix):
    recordings = {f"r{i}": noise(4000, i) for i in range(9)}
    for key, samples in recordings.items():
        soundfile.write(f"{key}.{suffix}", samples, 8000, "PCM_24")
    Path("wav.scp").write_text(
        "".join(f"{r} echo {r} >> runs; cat {r}.{suffix} |\n" for r in recordings)
    )
    cuts = [(f"{i}-{r}", r, i) for i in range(2) for r in recordings]
    Path("segments").write_text("".join(f"{k} {r} {i / 4} {(i + 1) / 4}\n" for k, r, i in cuts))
    kept = list(read_audio_table("scp:wav.scp", "segments"))  # still readable after the table ends
    expected = {k: recordings[r][2000 * i : 2000 * (i + 1)] for k, r, i in cuts}
    assert_same({key: audio.read() for key, audio in kept}, expected)
    assert Path("runs").read_text().split() == list(recordings)


def test_a_stereo_recording_needs_a_channel():
    Path("a.wav").write_bytes(wav_bytes(samples := noise(8000, channels=2)))
    [(_, audio)] = read_audio_table("scp:echo r a.wav |", "echo s r 0 0.5 |")
    np.testing.assert_array_equal(audio.read(1), samples[:4000, 1])
    with pytest.raises(InputError, match="fifth column"):
        audio.read()


def test_a_bad_recording_stops_all_unless_p():
    Path("a.wav").write_bytes(wav_bytes(noise(8000)))
    Path("wav.scp").write_text("bad cat a.wav; exit 1 |\ngood a.wav\n")
    Path("segments").write_text("b1 bad 0 1\nb2 bad 0 1\ng good 0 1\n")
    with pytest.raises(InputError, match=r"key bad .*status 1"):
        sounds("scp:wav.scp", "segments")
    with pytest.warns(VoicingWarning):
        assert list(sounds("scp,p:wav.scp", "segments")) == ["g"]


def test_archives_from_wav_copy():
    need_binaries("wav-copy")
    table = {"a": noise(100), "long": noise(1_200_000, 1), "z": noise(7, 2)}
    for key, samples in table.items():
        Path(key).write_bytes(wav_bytes(samples))
    Path("wav.scp").write_text("".join(f"{key} {key}\n" for key in table))
    program("wav-copy", "scp:wav.scp", "ark,scp:w.ark,w.scp")
    for rspecifier in ("ark:w.ark", "scp:w.scp", "ark:wav-copy scp:wav.scp ark:- |"):
        assert_same(sounds(rspecifier), table)
        with KeyedReader(rspecifier, "wave") as reader:
            assert_same(
                {key: reader.get(key).read() for key in reversed(table)},
                dict(reversed(table.items())),
            )
    with pytest.raises(InputError, match=r"key long .*truncated"):
        sounds("ark:head -c 2300000 w.ark |")
