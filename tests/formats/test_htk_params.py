"""HTK parameter files, script files and configs, against real HTK."""

import re
import shutil
import struct
from pathlib import Path

import numpy as np
import pytest
from samples import assert_same, htk_bytes, matrices, noise, program, read, wav_bytes, write
from support import need_binaries, run, shared

from kaldi_voicing import InputError, VoicingError, VoicingWarning
from kaldi_voicing.formats import (
    HtkHeader,
    OutputOptions,
    TableOptions,
    TableWriter,
    read_audio,
    read_hcopy_config,
    read_table,
    to_htk_order,
    to_kaldi_order,
)
from kaldi_voicing.formats.htk.kinds import BASE_KINDS

KINDS = {
    "plain": "MFCC_E_D_A",
    "crc": "MFCC_D_A_K_0",
    "compressed": "MFCC_D_C_K_0",
    "fbank": "FBANK_K",
    "little-endian": "PLP_K_0",
    "zero-mean": "MFCC_E_D_A_T_K_Z",
}
MATRIX = matrices(cols=12)["u000"]
SPEECH = "reference/kaldi/wav/an406-fcaw-b.wav"


def params(name):
    return shared(f"reference/htk/params/{name}")


def hlist(*args):
    return np.loadtxt(program("HList", "-r", *args).decode().splitlines(), ndmin=2)


@pytest.mark.parametrize("name", KINDS)
def test_reference_files_read_as_hlist_reads_them(name):
    expected = np.loadtxt(params(f"{name}.txt"))
    for rspecifier in (f"htk:{params(name + '.htk')}", f"htk:cat {params(name + '.htk')} |"):
        table = read_table(rspecifier)
        [(_, matrix)] = table
        np.testing.assert_allclose(matrix, expected, rtol=1e-6)
        assert table.htk == HtkHeader(KINDS[name], 100000)


@pytest.mark.parametrize(
    "name", ["plain", "crc", "fbank", "little-endian", "zero-mean", "waveform"]
)
def test_stdin_to_stdout_keeps_every_byte(name):
    data = params(f"{name}.htk").read_bytes()
    order = "--htk-output-order=" + ("little" if name == "little-endian" else "big")
    assert run("convert-feats", order, "htk:-", "htk:-", input=data).stdout == data


def test_compression_is_kept_unless_it_is_switched_off():
    source = f"htk:{params('compressed.htk')}"
    for flags, kind in [
        ((), KINDS["compressed"]),
        (("--compress=false", "--htk-checksum=false"), "MFCC_D_0"),
    ]:
        run("convert-feats", *flags, source, "htk:d")
        table = read_table("htk:d")
        assert_same(dict(table), read(source), atol=1e-5)
        assert table.htk.kind == kind


def need_hcopy_with_ieee_doubles():
    need_binaries("HCopy")
    if Path(shutil.which("HCopy")).read_bytes()[18:20] == b"\3\0":  # ELF's number for the i386
        pytest.skip("needs a 64-bit HCopy: the 32-bit one rounds with the x87's extra bits")


def test_compression_and_checksum_equal_hcopy():
    need_hcopy_with_ieee_doubles()
    Path("conf").write_text("SAVECOMPRESSED=T\nSAVEWITHCRC=T\n")
    program("HCopy", "-C", "conf", params("plain.htk"), "theirs")
    run("convert-feats", "--compress", "--htk-checksum", f"htk:{params('plain.htk')}", "htk:d")
    assert Path("d/plain.htk").read_bytes() == Path("theirs").read_bytes()


def test_irefc_as_hlist_reads_it_and_as_it_was_meant():
    source = f"htk:{params('irefc.htk')}"
    with pytest.warns(VoicingWarning, match="--htk-repair-irefc"):
        assert_same(read(source), {"irefc": np.loadtxt(params("irefc.txt"))}, atol=1e-6)
    need_binaries("HList")
    Path("conf").write_text(params("irefc.conf").read_text())
    true = hlist("-C", "conf", shared(SPEECH))
    assert_same(
        read(source, options=TableOptions(htk_repair_irefc=True)), {"irefc": true}, atol=1e-4
    )


@pytest.mark.parametrize(
    "kind",
    [
        *(base for base in BASE_KINDS if base not in ("WAVEFORM", "DISCRETE")),
        "MFCC_E_D_A_T_Z",
        "MFCC_0_D_A_C_K",
        "USER_C",
        "FBANK_E_0",
        "LPREFC_C",
        "IREFC_K",
        "USER_D",
    ],
)
@pytest.mark.parametrize("order", ["big", "little"])
def test_hlist_and_hcompv_accept_what_we_write(kind, order):
    need_binaries("HList", "HCompV")
    table = {key: np.tanh(matrix) for key, matrix in matrices(cols=12).items()}
    options = OutputOptions(
        htk_kind=kind, htk_period=125000, htk_extension="fea", htk_output_order=order
    )
    write("htk,scp:my dir,train.scp", table, "matrix", options)
    assert_same(read("htk:train.scp"), table, atol=1e-4)
    Path("conf").write_text(f"NATURALREADORDER={'T' if order == 'little' else 'F'}\n")
    frames = np.vstack(list(table.values()))
    np.testing.assert_allclose(hlist("-C", "conf", "-S", "train.scp"), frames, atol=1e-4)
    ours = read_table("htk:train.scp")
    next(ours)
    said = program("HList", "-C", "conf", "-h", "-z", "my dir/u000.fea").decode().split()
    assert ours.htk.kind in said and "12500.0" in said
    model_kind = kind.replace("_C", "").replace("_K", "").replace("IREFC", "LPREFC")
    Path("proto").write_text(
        f'~o <VecSize> 12 <{model_kind}> ~h "proto" <BeginHMM> <NumStates> 3 <State> 2 '
        f"<Mean> 12 {'0 ' * 12} <Variance> 12 {'1 ' * 12} <TransP> 3 0 1 0 0 .5 .5 0 0 0 <EndHMM>\n"
    )
    Path("hmm").mkdir()
    program("HCompV", "-C", "conf", "-m", "-S", "train.scp", "-M", "hmm", "proto")
    mean = Path("hmm/proto").read_text().split("<MEAN>")[1].split()[1:13]
    np.testing.assert_allclose(np.array(mean, float), frames.mean(axis=0), atol=1e-4)


def test_discrete_and_waveform():
    labels, samples = np.arange(1, 20), noise()
    write(
        "htk:d", {"labels": labels}, "int-vector", OutputOptions(htk_checksum=True, compress=True)
    )
    write("htk:w", {"sound": (samples, 22050)}, "wave")
    assert_same(read("htk:d", "int-vector"), {"labels": labels})
    audio = read("htk:w", "wave")["sound"]
    assert (audio.sample_rate, audio.htk_period) == (22050, 453)
    np.testing.assert_array_equal(audio.read(), samples)
    part = read("htk:echo 'a=w/sound.htk[10,19]' |", "wave")["a"]
    np.testing.assert_array_equal(part.read(), samples[10:20])
    need_binaries("HList")
    listed = re.findall(r"VQ\[1\]=(\d+)", program("HList", "d/labels.htk").decode())
    assert list(map(int, listed)) == labels.tolist()
    np.testing.assert_array_equal(
        np.array(program("HList", "-r", "w/sound.htk").split(), int), samples
    )


def test_a_waveform_from_hcopy_is_audio():
    ours, wav = read_audio(params("waveform.htk")), read_audio(shared(SPEECH))
    assert ours.sample_rate == 16000
    np.testing.assert_array_equal(ours.read(), wav.read())


def test_kaldi_and_we_read_each_other():
    need_binaries("copy-feats", "copy-feats-to-htk")
    write("ark:a.ark", table := matrices())
    Path("theirs").mkdir()
    program("copy-feats-to-htk", "--output-dir=theirs", "--output-ext=fea", "ark:a.ark")
    assert_same(read("htk:theirs"), table)
    write("htk:ours", table)
    listing = "".join(f"{key} ours/{key}.htk\n" for key in table).encode()
    assert (
        program("copy-feats", "--htk-in", "scp:-", "ark:-", input=listing)
        == Path("a.ark").read_bytes()
    )


@pytest.mark.parametrize(
    ("line", "key", "rows"),
    [
        ("d/a.b.mfc", "a.b", slice(None)),
        ("name.mfc=d/a.b.mfc[2,4]", "name", slice(2, 5)),
        ("d/a.b.mfc[7,-1]", "a.b", slice(7, None)),
        ("key.1\td/a.b.mfc", "key.1", slice(None)),
        ("key my d/x=1.mfc[0,0]", "key", slice(1)),
        ("my d/x=1.mfc", "x=1", slice(None)),
        ('"my d/x=1.mfc"', "x=1", slice(None)),
        ("'n=my d/x=1.mfc[1,2]'", "n", slice(1, 3)),
        ("key cat d/a.b.mfc |", "key", slice(None)),
    ],
)
def test_script_lines(line, key, rows):
    for path in map(Path, ("d/a.b.mfc", "my d/x=1.mfc")):
        path.parent.mkdir()
        path.write_bytes(htk_bytes(MATRIX))
    Path("list").write_bytes(f"{line}\r\n".encode("utf-16"))
    assert_same(read("htk:list"), {key: MATRIX[rows]})


def test_a_range_of_a_compressed_file():
    expected = np.loadtxt(params("compressed.txt"))[390:398]
    assert_same(
        read(f"htk:echo 'a={params('compressed.htk')}[390,397]' |"), {"a": expected}, rtol=1e-6
    )
    with pytest.raises(InputError, match="does not fit the length, 398"):
        read(f"htk:echo 'a={params('compressed.htk')}[390,398]' |")


def test_equal_base_names_are_refused():
    write("htk,scp:one,1.scp", {"sa1": MATRIX})
    write("htk,scp:two,2.scp", {"sa1": MATRIX})
    with pytest.raises(InputError, match=r"duplicate key sa1.*`key path`"):
        read("htk:cat 1.scp 2.scp |")
    with pytest.raises(InputError, match="duplicate key"), TableWriter("htk:one") as writer:
        writer.write("a", MATRIX)
        writer.write("a", MATRIX)


@pytest.mark.parametrize("name", ["crc", "compressed", "little-endian"])
def test_one_flipped_bit_fails_the_checksum(name):
    data = bytearray(params(f"{name}.htk").read_bytes())
    data[5000] ^= 1
    Path("a.htk").write_bytes(data)
    with pytest.raises(InputError, match=r"key a \(a.htk\): damaged: .*checksum"):
        read("htk:a.htk")


def test_the_byte_order_is_detected_or_forced():
    Path("a.htk").write_bytes(htk_bytes(MATRIX, order="<"))
    assert_same(read("htk:a.htk"), {"a": MATRIX})
    with pytest.raises(InputError, match="with --htk-byte-order=big"):
        read("htk:a.htk", options=TableOptions(htk_byte_order="big"))


@pytest.mark.parametrize(
    ("rows", "cause"), [(9, "longer than"), (11, "truncated"), (2**31 - 1, "limit")]
)
def test_a_wrong_frame_count(rows, cause):
    Path("a.htk").write_bytes(struct.pack(">i", rows) + htk_bytes(MATRIX)[4:])
    for rspecifier in ("htk:a.htk", "htk:cat a.htk |"):
        with pytest.raises(InputError, match=cause):
            read(rspecifier)


@pytest.mark.parametrize(
    ("kind", "matrix", "cause"),
    [
        ("MFCC_D_A", np.ones((2, 13)), "13 columns do not fit"),
        ("MFCC_A", MATRIX, "_A needs _D"),
        ("MFCC_E_N_D", np.ones((2, 25)), "_N and _V"),
        ("MFCC_X", MATRIX, "not an HTK kind"),
        ("USER", np.ones((1, 1251)), "at most 1250 columns"),
        ("DISCRETE", MATRIX, "16-bit integers"),
        ("IREFC", MATRIX * 9, "from -1 to 1"),
        ("USER_C", MATRIX * np.inf, "cannot be compressed"),
    ],
)
def test_what_htk_could_not_read_is_not_written(kind, matrix, cause):
    with pytest.raises(VoicingError, match=cause):
        write("htk:d", {"a": matrix}, "matrix", OutputOptions(htk_kind=kind))
    assert not list(Path().glob("d/*"))


def test_an_empty_matrix_is_left_out_and_a_stream_holds_one_file():
    with pytest.warns(VoicingWarning, match="key a: HTK cannot read a file with no frames"):
        write("htk:d", {"a": np.zeros((0, 0)), "b": MATRIX})
    assert list(read("htk:d")) == ["b"]
    with pytest.raises(InputError, match="holds one HTK file"):
        write("htk:| cat > /dev/null", matrices())


@pytest.mark.parametrize(
    ("kind", "kaldi"),
    [
        ("MFCC_0", [3, 0, 1, 2]),
        ("MFCC_E_D", [2, 0, 1, 5, 3, 4]),
        ("MFCC_E_0", [3, 2, 0, 1]),
        ("MFCC_E_N_D", [0, 1, 4, 2, 3]),
    ],
)
def test_the_place_of_c0_and_energy(kind, kaldi):
    htk = np.arange(len(kaldi))[None]
    assert to_kaldi_order(htk, kind).tolist() == [kaldi]
    assert to_htk_order(np.array([kaldi]), kind).tolist() == htk.tolist()


def test_reorder_equals_kaldis_htk_compat():
    need_binaries("compute-mfcc-feats", "add-deltas")
    Path("wav.scp").write_text(f"a {shared(SPEECH)}\n")
    mfcc = "ark:compute-mfcc-feats --dither=0 {} scp:wav.scp ark:- | add-deltas ark:- ark:- |"
    run("convert-feats", "--htk-kind=MFCC_E_D_A", "--reorder=to-htk", mfcc.format(""), "htk:d")
    assert_same(read("htk:d"), read(mfcc.format("--htk-compat")), atol=1e-4)
    run("convert-feats", "--reorder=to-kaldi", "--write-num-frames=ark,t:n", "htk:d", "htk:back")
    table = read_table("htk:back")
    assert_same(dict(table), read(mfcc.format("")))
    assert table.htk.kind == "USER" and Path("n").read_text() == "a 398 \n"
    assert (
        "needs a kind"
        in run("convert-feats", "--reorder=to-htk", "htk:back", "htk:x", status=255).stderr
    )


def test_hcopy_configs():
    Path("conf").mkdir()
    Path("conf/base").write_text("hparm : windowsize=200000.0 SOURCERATE = 625 # 16 kHz\n")
    text = (
        '# coding\r\n#include "base"\r\nTARGETRATE = 1.0E5\r\nHREC: TARGETRATE = 7\r\nX = "a # b"'
    )
    Path("conf/main").write_bytes(text.encode("utf-16"))
    config = read_hcopy_config("conf/main")
    assert (config.frame_length, config.frame_shift, config.sample_frequency) == (20, 10, 16000)
    Path("short").write_text("TARGETRATE=100000")
    assert read_hcopy_config("short").frame_length == 25.6


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("WINDOWSIZE=250000", "TARGETRATE is not set"),
        ("TARGETRATE=100000,0", "line 1: TARGETRATE = 100000,0"),
        ("--frame-shift=10", "goes to --config"),
        ("#include bad", "too many #includes"),
        ('#include "touch ran |"', "not a file"),
    ],
)
def test_bad_hcopy_configs(text, cause):
    Path("bad").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_hcopy_config("bad")


@pytest.mark.parametrize("rate", [8000, 11025, 16000, 22050, 44100, 48000])
@pytest.mark.parametrize(
    "extra", ["", "WINDOWSIZE=200000", "SOURCERATE=227", "SOURCERATE=208.3333"]
)
def test_the_frame_grid_is_hcopys(rate, extra):
    need_binaries("HCopy")
    if rate == 48000 and "SOURCERATE" not in extra:
        need_hcopy_with_ieee_doubles()
    Path("conf").write_text(f"SOURCEFORMAT=WAV\nTARGETKIND=LPC\nTARGETRATE=100000\n{extra}\n")
    window, shift = read_hcopy_config("conf").frame_samples(rate)
    for length, frames in ((window + 9 * shift - 1, 9), (window + 9 * shift, 10)):
        Path("a.wav").write_bytes(wav_bytes(noise(length), rate))
        program("HCopy", "-C", "conf", "a.wav", "a.htk")
        assert len(read("htk:a.htk")["a"]) == frames
