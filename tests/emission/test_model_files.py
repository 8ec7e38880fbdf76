"""Kaldi and HTK model files, alignments, and the package's own formats."""

import subprocess

import numpy as np
import pytest
from emission_support import FIXTURES
from numpy.testing import assert_allclose, assert_array_equal
from support import need_binaries, shared

from kaldi_voicing.errors import InputError
from kaldi_voicing.formats import models, read_table
from kaldi_voicing.formats.alignments import parse_state_mlf, read_state_mlf
from kaldi_voicing.formats.models import HtkModel, read_model, read_tying, write_model
from kaldi_voicing.formats.models.htk_reader import parse_mmf
from kaldi_voicing.formats.models.htk_writer import format_mmf
from kaldi_voicing.formats.models.kaldi import format_kaldi_model, parse_kaldi_model
from kaldi_voicing.formats.models.pitch_regions import parse_pitch_regions
from kaldi_voicing.formats.models.voicing import parse_voicing_model, parse_voicing_stats


def tiny_htk():
    return read_model(FIXTURES / "hmmdefs", [FIXTURES / "macros"], FIXTURES / "hmmlist")


def parse_htk(data):
    model = HtkModel()
    parse_mmf(data, model, "unnamed")
    return model.gmms


def assert_same(first, second, rtol=1e-5):
    assert first.tying == second.tying
    for a, b in zip(first.streams, second.streams, strict=True):
        for name in ("columns", "offsets", "weights", "means", "variances", "exponents"):
            assert_allclose(getattr(a, name), getattr(b, name), rtol=rtol)


@pytest.mark.parametrize("name", ["final.mdl", "final.txt.mdl"])
def test_transition_ids_map_as_ali_to_pdf(name):
    folder = shared("reference/kaldi/model")
    transitions = read_tying(folder / name)
    expected = dict(read_table(f"ark:{folder}/pdfs.txt", "int-vector"))
    alignments = dict(read_table(f"ark:{folder}/ali.ark", "int-vector"))
    assert alignments.keys() == expected.keys()
    for key, alignment in alignments.items():
        assert_array_equal(transitions.to_pdfs(alignment), expected[key])


@pytest.mark.parametrize("name", ["final.mdl", "final.txt.mdl"])
def test_transition_model_is_written_back_unchanged(name, tmp_path):
    source = shared("reference/kaldi/model") / name
    write_model(tmp_path / "out", read_model(source))
    start = source.read_bytes().split(b"</TransitionModel>")[0]
    assert (tmp_path / "out").read_bytes().startswith(start + b"</TransitionModel>")


def test_text_and_back_keeps_the_bytes_of_the_transition_model():
    model = read_model(shared("reference/kaldi/model/final.mdl"))
    text = parse_kaldi_model(format_kaldi_model(model, binary=False))
    again = parse_kaldi_model(format_kaldi_model(text, binary=True))
    assert again.transitions.source == model.transitions.source
    assert_same(again.gmms, model.gmms, rtol=1e-7)


def test_chain_topology_gives_self_loops_their_own_pdf():
    model = read_model(FIXTURES / "chain.mdl")
    assert model.transitions.pdf_of[1:].tolist() == [1, 0, 1, 2]
    assert model.transitions.phone_of[1:].tolist() == [1, 1, 2, 2]
    assert model.gmms.streams[0].means.tolist() == [[1, -1], [1, 1], [0, 0], [-1.5, 1]]


def test_real_kaldi_writes_the_same_binary_model(tmp_path):
    need_binaries("gmm-copy")
    subprocess.run(["gmm-copy", FIXTURES / "chain.mdl", tmp_path / "kaldi"], check=True)
    write_model(tmp_path / "ours", read_model(FIXTURES / "chain.mdl"), binary=True)
    write_model(tmp_path / "text", read_model(tmp_path / "kaldi"), binary=False)
    subprocess.run(["gmm-copy", tmp_path / "text", tmp_path / "again"], check=True)
    assert (tmp_path / "again").read_bytes() == (tmp_path / "kaldi").read_bytes()
    ours, kaldi = read_model(tmp_path / "ours"), read_model(tmp_path / "kaldi")
    assert ours.transitions.source == kaldi.transitions.source
    assert_same(ours.gmms, kaldi.gmms)


def test_neural_model_gives_its_transitions_only(tmp_path):
    start = (FIXTURES / "chain.mdl").read_text().split("<DIMENSION>")[0]
    (tmp_path / "final.mdl").write_text(start + "<Nnet3>\ninput-node name=input dim=40\n")
    assert read_tying(tmp_path / "final.mdl").num_pdfs == 3
    with pytest.raises(InputError, match=r"final\.mdl: this is an nnet3 model.*--per-pdf"):
        read_model(tmp_path / "final.mdl")


def test_htk_binary_and_text_agree():
    folder = shared("reference/htk/model")
    assert_same(read_model(folder / "tied.mmf").gmms, read_model(folder / "tied.binary.mmf").gmms)


def test_htk_macros_streams_and_logical_names():
    model = tiny_htk()
    states = [("x-a+y", 2), ("a", 3), ("b", 2), ("b", 3)]
    assert [model.pdf(*state) for state in states] == [0, 1, 1, 2]
    first, second = model.gmms.streams
    assert first.means.tolist() == [[0, 0], [0, 0], [1, -1], [-2, 2]]
    assert first.weights.tolist() == [1, 0.25, 0.75, 1]
    assert second.variances.ravel().tolist() == [1, 2, 2, 0.5]
    assert second.exponents.tolist() == [1, 0.5, 1.3]


def test_tied_mixture_weights_repeat():
    weights = read_model(FIXTURES / "pooled.mmf").gmms.streams[0].weights
    assert (8 * weights).tolist() == [1, 1, 1, 5, 4, 2, 1, 1]


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("pooled", [False, True])
def test_real_htk_rewrites_what_we_write(pooled, binary, tmp_path):
    need_binaries("HHEd")
    model = read_model(FIXTURES / "pooled.mmf") if pooled else tiny_htk()
    write_model(tmp_path / "ours", model, binary)
    (tmp_path / "list").write_text("a\nb\n")
    (tmp_path / "edit").touch()
    arguments = ["-H", "ours", "-w", "htk", "edit", "list"]
    subprocess.run(["HHEd", *["-B"] * binary, *arguments], check=True, cwd=tmp_path)
    macros = []
    if pooled and b"pool1" not in (tmp_path / "htk").read_bytes():  # HHEd 3.4.1 drops the pool.
        macros = [tmp_path / "pool"]
        macros[0].write_text((FIXTURES / "pooled.mmf").read_text().split("~h")[0])
    again = read_model(tmp_path / "htk", macros)
    assert again.binary == binary
    assert_same(again.gmms, model.gmms)


@pytest.mark.parametrize("binary", [False, True])
def test_htk_round_trip_keeps_ties_and_odd_names(binary, tmp_path):
    model = tiny_htk()
    model.macros["u", 'é "\\'] = np.ones(2)
    write_model(tmp_path / "out", model, binary)
    again = read_model(tmp_path / "out")
    assert list(again.macros) == list(model.macros)
    assert again.hmms["a"].transitions is again.hmms["b"].transitions
    assert again.hmms["a"].states[0].mixtures[0].gaussians[0].mean is again.macros["u", "origin"]
    assert_same(again.gmms, model.gmms)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<DiagC>", "<FullC>", r"line 1: full covariances \(FULLC\) are not supported"),
        ("<Variance> 2 2 3", "<InvCovar> 2 1 0 1", "full covariances"),
        ("<USER>", "<DISCRETE>", "discrete densities"),
        ("<USER>", "<USER><InputXform>", "input transforms"),
        ("<Variance> 2 2 3", "<Variance> 2 2", "needs 2 numbers and has 1"),
        ("<Variance> 2 2 3", "<Variance> 2 2 0", "variance is not positive"),
        ("<Mean> 2 1 -1", "<Mean> 2 1 nan", "NaN"),
        ('<Stream> 2 ~m "shared"', "", "does not have 2 streams"),
        ('~s "middle"', '~s "other"', "hmmdefs: line 3: ~s 'middle' is not defined"),
    ],
)
def test_htk_faults_are_named(old, new, message, tmp_path):
    (tmp_path / "macros").write_text((FIXTURES / "macros").read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_model(FIXTURES / "hmmdefs", [tmp_path / "macros"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_models_saved_on_windows(encoding, tmp_path):
    for name in ("chain.mdl", "pooled.mmf"):
        (tmp_path / name).write_text((FIXTURES / name).read_text(), encoding, newline="\r\n")
        assert_same(read_model(tmp_path / name).gmms, read_model(FIXTURES / name).gmms)


def test_state_mlf_in_both_of_hvites_forms():
    alignments = read_state_mlf(FIXTURES / "states.mlf", tiny_htk())
    assert {key: pdfs.tolist() for key, pdfs in alignments.items()} == {
        "one": [0, 0, 1, 1, 2, 2],
        "two": [1, 2, 2, 0, 1],
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("b[2]", "b", "line 5, utterance one: 'b' names no state.*HVite -f"),
        ("b[2]", "c[2]", "no HMM 'c'"),
        ("b[2]", "b[4]", "no emitting state 4"),
        ("300000 400000 b", "200000 400000 b", "does not follow on"),
        ("600000", "650000", "--frame-shift"),
        ("600000", "6" + "0" * 17, "split the file"),
        ("two.rec", "one.lab", "comes twice"),
    ],
)
def test_mlf_faults_are_named(old, new, message):
    lines = (FIXTURES / "states.mlf").read_text().replace(old, new).splitlines()
    with pytest.raises(InputError, match=message):
        parse_state_mlf(lines, tiny_htk())


@pytest.mark.parametrize("suffix", ["", ".txt"])
def test_version_1_files_stay_readable(suffix):
    stats = models.read_voicing_stats(FIXTURES / f"v1.stats{suffix}")
    assert stats.counts.tolist() == [4, 12, 8, 0]
    assert stats.voiced.tolist() == [[1, 4], [9, 0], [2, 6], [0, 0]]
    voicing = models.read_voicing_model(FIXTURES / f"v1.voicing{suffix}")
    assert voicing.probabilities[:3].tolist() == [[0.25, 1], [0.75, 0], [0.25, 0.75]]
    assert voicing.pdf_probabilities[0].tolist() == [0.625, 0.25]
    assert voicing.layout.tying == read_model(FIXTURES / "chain.mdl").gmms.tying
    assert models.read_pitch_regions(FIXTURES / "v1.regions").centres.tolist() == [0, 110, 220]


def test_later_version_and_wrong_kind_are_refused():
    data = (FIXTURES / "v1.voicing.txt").read_bytes()
    with pytest.raises(InputError, match="has version 2"):
        parse_voicing_model(data.replace(b"<Version> 1", b"<Version> 2"))
    with pytest.raises(InputError, match="expected <VoicingStats>, found '<VoicingModel>'"):
        parse_voicing_stats(data)


def samples():
    """Pairs of a parser and a valid input for it."""
    kaldi, htk = read_model(FIXTURES / "chain.mdl"), tiny_htk()
    pooled = read_model(FIXTURES / "pooled.mmf")

    def parse_mlf(data):
        return parse_state_mlf(data.decode("latin-1").splitlines(), htk)

    for binary in (False, True):
        suffix = "" if binary else ".txt"
        yield parse_kaldi_model, format_kaldi_model(kaldi, binary)
        yield parse_htk, format_mmf(htk, binary)
        yield parse_htk, format_mmf(pooled, binary)
        yield parse_voicing_model, (FIXTURES / f"v1.voicing{suffix}").read_bytes()
        yield parse_voicing_stats, (FIXTURES / f"v1.stats{suffix}").read_bytes()
    yield parse_pitch_regions, (FIXTURES / "v1.regions").read_bytes()
    yield parse_mlf, (FIXTURES / "states.mlf").read_bytes()


def test_every_truncation_is_refused_unless_it_ends_an_entry():
    for parse, data in samples():
        for size in range(len(data.rstrip())):
            cut = data[:size]
            if not cut.rstrip().endswith((b"<ENDHMM>", b":\x02", b"\n.", b"#!MLF!#")):
                with pytest.raises(InputError):
                    parse(cut)


@pytest.mark.filterwarnings("ignore::kaldi_voicing.VoicingWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_mutations_raise_nothing_but_input_errors():
    rng = np.random.default_rng(0)
    pieces = [b"", b"\xff\xff\xff\x7f", b"\0\0\0\x80", b"-", b"99999", b"1e300", b" ", b"nan", b"0"]
    for parse, data in samples():
        refused = 0
        for _ in range(300):
            start = rng.integers(len(data))
            piece = pieces[rng.integers(len(pieces))] if rng.random() < 0.7 else rng.bytes(1)
            try:
                parse(data[:start] + piece + data[start + rng.integers(5) :])
            except InputError:
                refused += 1
        assert refused > 50


def test_size_limits(monkeypatch):
    monkeypatch.setattr("kaldi_voicing.formats.models.htk_reader.MAX_VALUES", 7)
    with pytest.raises(InputError, match="expand to more than 7"):
        read_model(FIXTURES / "pooled.mmf")
    monkeypatch.setattr("kaldi_voicing.formats.models.scanner.MAX_FILE_BYTES", 100)
    with pytest.raises(InputError, match="too large for a model"):
        read_model(FIXTURES / "chain.mdl")
