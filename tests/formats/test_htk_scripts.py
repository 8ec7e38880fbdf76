"""Script files: HCopy's two columns as our lists, and our lists as real HTK's."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from samples import assert_same, htk_bytes, matrices, noise, program, read, sphere_bytes, wav_bytes
from support import need_binaries

from kaldi_voicing import InputError, VoicingWarning
from kaldi_voicing.formats import OutputOptions, read_table, write_table

MATRIX = matrices(1)["u000"]


def create(path, data):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(data)


def lengths(rspecifier):
    return {key: len(audio.read()) for key, audio in read_table(rspecifier, "wave")}


def test_hcopys_script_lists_audio_and_features_under_the_targets_name():
    lines = {
        "a": ("wav/a.wav", "mfc/a.mfc", "wav/a.wav\tmfc/a.mfc"),
        "b": ("b.wav", "b.mfc", "b.wav b.mfc"),
        "fcjf0_sa1": ("fcjf0/SA1.WAV", "mfc/fcjf0_sa1.mfc", "fcjf0/SA1.WAV   mfc/fcjf0_sa1.mfc"),
        "c": ("my wav/c", "my mfc/c.mfc", "\"my wav/c\" 'my mfc/c.mfc'"),
        "d": ("wav/long.wav", "mfc/d.mfc", "x.wav=wav/long.wav[100,499] mfc/d.mfc"),
    }
    for source, target, _ in lines.values():
        create(source, sphere_bytes(noise(900)) if "WAV" in source else wav_bytes(noise(900)))
        create(target, htk_bytes(MATRIX))
    Path("codetr.scp").write_text("".join(f"{line}\r\n" for *_, line in lines.values()))
    assert lengths("htk:codetr.scp") == {**dict.fromkeys(lines, 900), "d": 400}
    assert_same(read("htk:codetr.scp"), dict.fromkeys(lines, MATRIX))
    with pytest.raises(InputError, match="type htk: in place of scp:"):
        lengths("scp:codetr.scp")
    Path("wav/a.wav").unlink()
    assert_same(read("htk:codetr.scp"), dict.fromkeys(lines, MATRIX))
    with pytest.raises(InputError, match=r"key a \(wav/a.wav\): cannot be opened"):
        lengths("htk:codetr.scp")


def test_keys_that_look_like_files_stay_keys():
    create("mfc/x.mfc", htk_bytes(MATRIX))
    create("utt", b"")
    keys = ["utt", "take.wav", "spk/utt", "mfc/x.mfc"]
    Path("list").write_text("".join(f"{key} mfc/x.mfc\n" for key in keys))
    assert list(read("htk:list")) == keys


def test_lines_that_would_lose_a_file_are_refused():
    for name in ("a.mfc", "b.mfc"):
        create(name, htk_bytes(MATRIX))
    create("a.wav", wav_bytes(noise()))
    with pytest.raises(InputError, match="one file to a line"):
        read("htk:echo a.mfc b.mfc |")
    assert list(read("htk:echo a.wav + a.wav b.mfc |")) == ["b"]
    with pytest.raises(InputError, match=r"joins with \+"):
        lengths("htk:echo a.wav + a.wav b.mfc |")


@pytest.mark.parametrize("container", ["NIST", "WAV", "FLAC", "HTK", "AIFF"])
def test_one_audio_file_is_a_table(container):
    soundfile.write("SA1.WAV", noise(900), 16000, "PCM_16", format=container)
    assert lengths("htk:SA1.WAV") == {"SA1": 900}
    assert lengths("htk:cat SA1.WAV |") == {"stdin": 900}


@pytest.mark.parametrize(
    "folder",
    ["my mfc", "snr=5", "exp[1]", "a b=[1]", "-x", "'tis", '"a" b', "it's \"x", "a\\b", "é\t"],
)
@pytest.mark.parametrize("compress", [False, True])
def test_htk_reads_the_script_whatever_the_directory(folder, compress):
    table, options = matrices(2), OutputOptions(compress=compress)
    if "it's" in folder:
        with pytest.raises(InputError, match="both kinds of quote"):
            write_table(f"htk,scp:{folder},list", table, options=options)
        assert not Path("list").exists()
        return
    write_table(f"htk,scp:{folder}/,list", table, options=options)
    assert_same(read("htk:list"), table, atol=1e-3)
    need_binaries("HList")
    listed = np.array(program("HList", "-r", "-S", "list").split(), float)
    np.testing.assert_allclose(listed, np.concatenate(list(table.values())).ravel(), atol=1e-3)


@pytest.mark.parametrize("key", ["a=b", "a[1,2]"])
def test_keys_that_htk_would_cut(key):
    with pytest.warns(VoicingWarning, match="calls it a_"):
        write_table("htk,scp:d,list", {key: MATRIX})
    assert_same(read("htk:list"), {key: MATRIX})
    need_binaries("HList")
    assert len(program("HList", "-r", "-S", "list").split()) == MATRIX.size


def test_a_key_is_never_a_command_or_an_offset():
    table = {"a|": MATRIX, "b:12": MATRIX}
    write_table("htk,scp:d,list", table, options=OutputOptions(htk_extension=""))
    assert_same(read("htk:list"), table)


def test_a_name_too_long_for_htk_is_refused():
    with pytest.raises(InputError, match="over 255 bytes"):
        write_table(f"htk,scp:{'d' * 200}/{'e' * 60},list", {"a": MATRIX})
