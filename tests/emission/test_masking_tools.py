"""The masking tools, against reference files, real Kaldi and real HTK."""

import re
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from emission_support import (
    FIXTURES,
    equation_6,
    load,
    log_voicing,
    random_mask,
    random_voicing,
    save,
    segment_errors,
    write_htk,
)
from numpy.testing import assert_allclose
from support import ROOT, need_binaries, oracle, run, shared

from kaldi_voicing.emission import MaskedScorer
from kaldi_voicing.formats import read_table
from kaldi_voicing.formats.models import read_model, read_voicing_model, write_voicing_model

ERROR = 255
HTK_USER, HTK_MFCC_E_D = 9, 6 | 0o100 | 0o400


@pytest.fixture(scope="module")
def kaldi(tmp_path_factory):
    """The reference model, with a voicing model trained on masks that follow the features."""
    folder, work = shared("reference/kaldi/model"), tmp_path_factory.mktemp("kaldi")
    features = load(folder / "feats.ark")
    masks = {key: (value[:, :20] > 0).astype(np.float32) for key, value in features.items()}
    k = SimpleNamespace(folder=folder, features=features, masks=masks, voicing=work / "voicing")
    k.model, k.feats, k.mask = folder / "final.mdl", f"ark:{folder}/feats.ark", work / "mask"
    k.mask, k.stats = save(k.mask, masks), work / "stats"
    run("gmm-acc-voicing-stats", k.model, k.feats, k.mask, f"ark:{folder}/ali.ark", k.stats)
    run("gmm-est-voicing", k.voicing, k.stats)
    k.flags = [f"--voicing-model={k.voicing}", f"--voicing-mask={k.mask}"]
    return k


def likes_of(tmp_path, *args):
    run("gmm-compute-masked-likes", *args, f"ark:{tmp_path}/likes")
    return load(tmp_path / "likes")


def best_words(kaldi):
    return [line.split() for line in (kaldi.folder / "best-words.txt").read_text().splitlines()]


def fold(*args):
    return float(re.search(r"plus (\S+)", run("gmm-fold-voicing", *args).stderr)[1])


@pytest.mark.parametrize("name", ["final.mdl", "final.txt.mdl"])
def test_unmasked_likes_equal_kaldis(name, kaldi, tmp_path):
    likes = likes_of(tmp_path, kaldi.folder / name, kaldi.feats)
    expected = load(kaldi.folder / "likes.ark")
    assert list(likes) == list(expected)
    for key, values in expected.items():
        assert (np.abs(likes[key] - values) <= np.maximum(2e-3, 1e-5 * np.abs(values))).all()


def test_likes_decode_to_the_reference_words(kaldi, tmp_path):
    decoding, fst = oracle("kaldi_decoder"), oracle("kaldifst")
    graph = fst.StdVectorFst(fst.StdFst.read(str(kaldi.folder / "HCLG.fst")))
    pdf_of, found = read_model(kaldi.model).transitions.pdf_of, []
    for key, likes in likes_of(tmp_path, kaldi.model, kaldi.feats).items():
        decoder = decoding.FasterDecoder(graph, decoding.FasterDecoderOptions(beam=16))
        decoder.decode(decoding.DecodableCtc(np.ascontiguousarray(0.1 * likes[:, pdf_of[1:]])))
        words = fst.get_linear_symbol_sequence(decoder.get_best_path()[1])[2]
        found.append([key, *map(str, words)])
    assert found == best_words(kaldi)


def test_likes_pipe_into_latgen_faster_mapped(kaldi):
    need_binaries("latgen-faster-mapped")
    likes = run("gmm-compute-masked-likes", kaldi.model, kaldi.feats, "ark:-").stdout
    graph = kaldi.folder / "HCLG.fst"
    arguments = ["--acoustic-scale=0.1", kaldi.model, graph, "ark:-", "ark:/dev/null", "ark,t:-"]
    words = subprocess.check_output(["latgen-faster-mapped", *arguments], input=likes)
    assert [line.split() for line in words.decode().splitlines()] == best_words(kaldi)


def test_masked_likes_follow_the_equations(kaldi, tmp_path):
    statics = {key: mask[:, :13] for key, mask in kaldi.masks.items()}
    flags = [*kaldi.flags, "--slope=3", f"--reliability-mask={save(tmp_path / 'r', statics)}"]
    likes = likes_of(tmp_path, *flags, kaldi.folder / "final.txt.mdl", kaldi.feats)
    gmms, mu = read_model(kaldi.model).gmms, read_voicing_model(kaldi.voicing).probabilities
    for key, features in kaldi.features.items():
        term = log_voicing(mu, kaldi.masks[key][::20], slope=3)
        reliable = np.pad(statics[key][::20], ((0, 0), (0, 26)), constant_values=1)
        expected = equation_6(gmms, features[::20], term, reliable)
        assert_allclose(likes[key][::20], expected, atol=2e-3, rtol=1e-5)


@pytest.mark.parametrize("binary", ["true", "false"])
def test_folded_model_under_real_kaldi(binary, kaldi, tmp_path):
    need_binaries("gmm-compute-likes")
    constant = fold(f"--binary={binary}", kaldi.model, kaldi.voicing, tmp_path / "folded")
    pasted = run("paste-voicing-mask", kaldi.feats, kaldi.mask, "ark:-").stdout
    arguments = [tmp_path / "folded", "ark:-", f"ark:{tmp_path}/stock"]
    subprocess.run(["gmm-compute-likes", *arguments], input=pasted, check=True)
    stock = load(tmp_path / "stock")
    for key, likes in likes_of(tmp_path, *kaldi.flags, kaldi.model, kaldi.feats).items():
        assert_allclose(stock[key], likes + constant, atol=2e-3, rtol=1e-5)


def test_every_route_to_a_per_pdf_model_agrees(kaldi, tmp_path):
    ids, pdfs = f"ark:{kaldi.folder}/ali.txt", f"ark:{kaldi.folder}/pdfs.txt"
    expected = read_voicing_model(kaldi.voicing).pdf_probabilities
    for arguments in (
        ["--num-pdfs=104", kaldi.mask, pdfs],
        ["--alignment-type=pdf-ids", kaldi.model, kaldi.feats, kaldi.mask, pdfs],
        ["--per-pdf", "--binary=false", kaldi.model, kaldi.mask, ids],
    ):
        run("gmm-acc-voicing-stats", *arguments, tmp_path / "stats")
        run("gmm-est-voicing", "--min-count=20", tmp_path / "voicing", *[tmp_path / "stats"] * 2)
        found = read_voicing_model(tmp_path / "voicing").pdf_probabilities
        assert_allclose(found, expected, atol=1e-6)
    voicing, plain = tmp_path / "voicing", f"ark:{kaldi.folder}/likes.ark"
    flag = f"--model={kaldi.model}"
    run("add-voicing-likes", flag, voicing, kaldi.mask, plain, f"ark:{tmp_path}/added")
    added, flags = load(tmp_path / "added"), [f"--voicing-model={voicing}", kaldi.flags[1]]
    for key, likes in likes_of(tmp_path, *flags, kaldi.model, kaldi.feats).items():
        assert_allclose(added[key], likes, atol=2e-3, rtol=1e-5)


def test_faults_stop_the_tools_and_leave_no_output(kaldi, tmp_path):
    key, *_ = kaldi.masks
    out, few = tmp_path / "out", save(tmp_path / "few", {key: kaldi.masks[key]})
    short = save(tmp_path / "short", {key: kaldi.masks[key][1:]})
    other, pdfs = FIXTURES / "chain.mdl", f"ark:{kaldi.folder}/pdfs.txt"
    score = "gmm-compute-masked-likes"
    for message, arguments in {
        r"utterance \S+: there is no entry in ark:": ["paste-voicing-mask", kaldi.feats, few],
        f"utterance {key}: the voicing mask has": ["paste-voicing-mask", kaldi.feats, short],
        "go together": [score, kaldi.flags[0], kaldi.model, kaldi.feats],
        "chain.mdl: .* another acoustic model": [score, *kaldi.flags, other, kaldi.feats],
        "104 pdfs against 3": ["add-voicing-likes", f"--model={other}", kaldi.voicing, few, few],
        "neither a Kaldi model nor an HTK MMF": [score, kaldi.folder / "HCLG.fst", kaldi.feats],
    }.items():
        assert re.search(f"ERROR .*{message}", run(*arguments, f"ark:{out}", status=ERROR).stderr)
    done = run("gmm-acc-voicing-stats", kaldi.model, kaldi.feats, few, pdfs, out, status=ERROR)
    assert "it holds pdf ids" in done.stderr
    done = run("gmm-est-voicing", out, kaldi.stats, FIXTURES / "v1.stats", status=ERROR)
    assert "v1.stats: the statistics do not belong" in done.stderr
    assert not out.exists()


def test_utterance_with_no_alignment_is_skipped(kaldi, tmp_path):
    (key, alignment), *others = load(kaldi.folder / "ali.ark", "int-vector").items()
    one = save(tmp_path / "ali", {key: alignment}, "int-vector")
    done = run("gmm-acc-voicing-stats", kaldi.model, kaldi.feats, kaldi.mask, one, tmp_path / "s")
    assert f"Done 1 utterances, {len(others)} with no alignment; {len(alignment)} fr" in done.stderr


def test_hook_example(kaldi, tmp_path):
    script = ROOT / "egs/hook/quiet_frames.py"
    subprocess.run(
        [sys.executable, script, kaldi.model, kaldi.feats, f"ark:{tmp_path}/l"], check=True
    )
    plain = load(kaldi.folder / "likes.ark")
    for key, likes in load(tmp_path / "l").items():
        energies = kaldi.features[key][:, 0]
        kept = np.isclose(likes, plain[key], atol=2e-3, rtol=1e-5).all(axis=1)
        assert kept.mean() == pytest.approx(0.7, abs=0.01)
        assert energies[kept].min() > energies[~kept].max()


def htk_likes(tmp_path, model, *flags):
    files = sorted(shared("reference/htk/model").glob("*.mfc"))
    (tmp_path / "list").write_text("".join(f"{path}\n" for path in files))
    return likes_of(tmp_path, *flags, model, f"htk:{tmp_path}/list")


@pytest.mark.parametrize("name", ["tied.mmf", "tied.binary.mmf", "three-stream.mmf"])
def test_htk_likes_reproduce_hvites_segment_scores(name, tmp_path):
    folder = shared("reference/htk/model")
    likes = htk_likes(tmp_path, folder / name, f"--write-state-map={tmp_path}/map")
    model, mlf = read_model(folder / name), folder / f"{name.split('.')[0]}.align.mlf"
    errors, frames = segment_errors(model, mlf, likes)
    assert frames.sum() == sum(map(len, likes.values()))
    assert np.abs(errors).max() < 0.01
    assert f"\nSIL 3 {model.pdf('SIL', 3)}\n" in (tmp_path / "map").read_text()


def recognise(work, mmf, names, files):
    """Run real HVite over a loop of the HMMs, and return its state-level MLF."""
    (work / "names").write_text("".join(f"{name}\n" for name in names))
    (work / "dict").write_text("".join(f"{name} {name}\n" for name in sorted(names)))
    subprocess.run(["HBuild", "names", "net"], check=True, cwd=work)
    arguments = ["-f", "-c", "100", "-H", mmf, "-w", "net", "-i", "out.mlf", "dict", "names"]
    subprocess.run(["HVite", *arguments, *files], check=True, cwd=work)
    return work / "out.mlf"


def assert_folding_holds(work, model_path, voicing, masks, names, *paste_flags):
    features = f"htk:{work}/list"
    flags = [f"--voicing-model={voicing}", f"--voicing-mask={masks}"]
    likes = likes_of(work, *flags, model_path, features)
    constant = fold(model_path, voicing, work / "folded")
    run("paste-voicing-mask", *paste_flags, features, masks, f"htk:{work}/pasted")
    mlf = recognise(work, work / "folded", names, sorted(work.glob("pasted/*.htk")))
    errors, frames = segment_errors(read_model(model_path), mlf, likes)
    assert frames.sum() == sum(map(len, likes.values()))
    assert_allclose(errors / frames, constant, atol=2e-3)


@pytest.mark.parametrize("name", ["tied.mmf", "tied.binary.mmf", "three-stream.mmf"])
def test_folded_mmf_under_real_hvite(name, tmp_path):
    need_binaries("HVite", "HBuild")
    folder = shared("reference/htk/model")
    htk_likes(tmp_path, folder / name)
    features = f"htk:{tmp_path}/list"
    masks = save(tmp_path / "mask", {k: 1.0 * (x[:, :12] > 0) for k, x in read_table(features)})
    mlf = f"mlf:{folder}/tied.align.mlf"
    run("gmm-acc-voicing-stats", folder / name, features, masks, mlf, tmp_path / "stats")
    run("gmm-est-voicing", tmp_path / "voicing", tmp_path / "stats")
    names = (folder / "hmmlist").read_text().split()
    assert_folding_holds(tmp_path, folder / name, tmp_path / "voicing", masks, names)


@pytest.mark.parametrize("case", ["weighted streams", "energy stream", "tied mixtures"])
def test_unusual_mmfs_under_real_hvite(case, tmp_path):
    need_binaries("HVite", "HBuild")
    rng, kind, mmf = np.random.default_rng(0), HTK_USER, tmp_path / "mmf"
    text = (FIXTURES / "macros").read_text() + (FIXTURES / "hmmdefs").read_text()
    if case == "tied mixtures":
        text = (FIXTURES / "pooled.mmf").read_text()
    elif case == "energy stream":
        text = re.sub(r"(<Mean>|<Variance>) 1 ", r"\1 2 1.5 ", text).replace("USER", "MFCC_E_D")
        text, kind = text.replace("2 2 1 <VecSize> 3", "2 2 2 <VecSize> 4"), HTK_MFCC_E_D
    mmf.write_text(text)
    model = read_model(mmf)
    features = rng.normal(0, 2, (40, model.gmms.dim))
    write_htk(tmp_path / "u.htk", features, kind)
    (tmp_path / "list").write_text(f"{tmp_path}/u.htk\n")
    likes = {"u": MaskedScorer(model.gmms).score(features)}
    errors, _ = segment_errors(model, recognise(tmp_path, mmf, "ab", ["u.htk"]), likes)
    assert_allclose(errors, 0, atol=2e-3)
    write_voicing_model(tmp_path / "voicing", random_voicing(rng, model.gmms))
    masks = save(tmp_path / "mask", {"u": random_mask(rng, 40)})
    assert_folding_holds(tmp_path, mmf, tmp_path / "voicing", masks, "ab", f"--model={mmf}")


def test_separate_macros_and_logical_names(tmp_path):
    rng = np.random.default_rng(0)
    masks = save(tmp_path / "mask", {"one": np.ones((6, 1)), "two": np.zeros((5, 1))})
    features = save(
        tmp_path / "x", {"one": rng.normal(size=(6, 3)), "two": rng.normal(size=(5, 3))}
    )
    arguments = [
        FIXTURES / "hmmdefs",
        features,
        masks,
        f"mlf:{FIXTURES}/states.mlf",
        tmp_path / "s",
    ]
    flags = [f"--htk-macros={FIXTURES}/macros", f"--htk-hmm-list={FIXTURES}/hmmlist"]
    for count, hint in enumerate(["--htk-macros", "--htk-hmm-list"]):
        done = run("gmm-acc-voicing-stats", *flags[:count], *arguments, status=ERROR)
        assert hint in done.stderr.splitlines()[-1]
    run("gmm-acc-voicing-stats", *flags, *arguments)
    run("gmm-est-voicing", "--min-count=0", tmp_path / "voicing", tmp_path / "s")
    assert_allclose(read_voicing_model(tmp_path / "voicing").probabilities[:, 0], [2 / 3, 0.5, 0.5])
