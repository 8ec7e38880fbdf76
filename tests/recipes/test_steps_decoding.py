"""train_voicing.sh and decode_voicing.sh with real Kaldi, on the reference model.

Three systems give that model the same input: one by deltas, one by an LDA matrix that computes
deltas, and one by fMLLR transforms that undo a gain. So all three must agree.
"""

import os
import re
import shutil

import numpy as np
import pytest
import soundfile
from kaldi_recipe import Recipe
from support import need_binaries, shared

from kaldi_voicing.formats import read_table, write_matrix

DECODE = "steps/decode_voicing.sh --skip-scoring true --acwt 0.1"
KEYS = ("spk1-an255-fash-b", "spk2-cen1-fash-b")
GAINS = {"spk1": 2.0, "spk2": 0.5}


@pytest.fixture(scope="module")
def recipe(tmp_path_factory):
    recipe = Recipe(tmp_path_factory.mktemp("recipe"))
    reference, root = shared("reference/kaldi"), recipe.root
    recipe.write("conf/mfcc.conf", "--dither=0")
    recipe.write("lang/phones.txt", "<eps> 0")
    recipe.write("ali/tree", "not read")
    recipe.write("ali/num_jobs", 2)
    (root / "graph").mkdir()
    for name in "graph/HCLG.fst", "graph/words.txt", "ali/final.mdl":
        shutil.copyfile(reference / "model" / name.split("/")[1], root / name)
    feats = dict(read_table(f"ark:{reference / 'model' / 'feats.ark'}"))
    for key in KEYS:
        flac = shared(f"corpora/an4/wav/an4_clstk/fash/{key[5:]}.flac")
        soundfile.write(root / f"{key}.wav", *soundfile.read(flac, dtype="int16"))
    recipe.data("data/x", {key: f"{key}.wav" for key in KEYS})
    recipe.write_matrices("data/x/feats", {key: feats[f"fash{key[4:]}"][:, :13] for key in KEYS})
    recipe.sh(
        "steps/compute_cmvn_stats.sh data/x\n"
        "steps/make_voicing_mask.sh --nj 1 data/x; utils/split_data.sh data/x 2\n"
        "run.pl JOB=1:2 ali/JOB.log apply-cmvn --utt2spk=ark:data/x/utt2spk scp:data/x/cmvn.scp "
        "scp:data/x/split2/JOB/feats.scp ark:- '|' add-deltas ark:- ark:- '|' gmm-latgen-faster "
        "--acoustic-scale=0.1 --beam=13 --lattice-beam=6 --max-active=7000 ali/final.mdl "
        "graph/HCLG.fst ark:- 'ark:|gzip >ali/lat.JOB.gz' ark:/dev/null "
        "'ark:|gzip >ali/ali.JOB.gz'\n"
        "steps/train_voicing.sh data/x lang ali delta\n"
        f"{DECODE} --nj 2 graph data/x delta/decode"
    )
    return recipe


def best_paths(recipe, directory):
    """Return the words and the acoustic costs of the best paths, as Kaldi's tools read them."""
    recipe.sh(
        f"lattice-to-nbest --acoustic-scale=0.1 'ark:gunzip -c {directory}/lat.*.gz |' ark:- | "
        "nbest-to-linear ark:- ark:/dev/null ark,t:words ark:/dev/null ark,t:costs"
    )
    costs = [float(line.split()[1]) for line in recipe.text("costs").splitlines()]
    assert len(costs) == len(KEYS)
    assert len(recipe.text("words").split()) > 8
    return recipe.text("words"), costs


def assert_same(recipe, ours, theirs):
    (words, costs), (their_words, their_costs) = (best_paths(recipe, d) for d in (ours, theirs))
    assert words == their_words
    assert costs == pytest.approx(their_costs, abs=0.5)


def test_without_a_mask_it_is_kaldis_decoder_and_with_one_it_is_not(recipe):
    recipe.sh(f"{DECODE} --nj 2 --mask none graph data/x delta/plain")
    recipe.sh(f"{DECODE} --nj 1 --mask none graph data/x delta/plain/")
    assert_same(recipe, "delta/plain", "ali")
    plain = pytest.approx(best_paths(recipe, "ali")[1], abs=10)
    assert best_paths(recipe, "delta/decode")[1] != plain


def test_lda_system(recipe):
    delta = np.arange(-2, 3) / 10
    filters = np.array([np.eye(9)[4], np.pad(delta, 2), np.convolve(delta, delta)])
    shutil.copytree(recipe.root / "ali", recipe.root / "lda")
    write_matrix(str(recipe.root / "lda/final.mat"), np.float32(np.kron(filters, np.eye(13))))
    recipe.write("lda/splice_opts", "--left-context=4 --right-context=4")
    recipe.write("lda/delta_opts", "--delta-order=0")
    recipe.sh(
        f"steps/train_voicing.sh data/x lang lda lda; {DECODE} --nj 1 graph data/x lda/decode"
    )
    assert_same(recipe, "lda/decode", "delta/decode")


@pytest.mark.parametrize("nj", [1, 2])
def test_fmllr_system_with_its_own_number_of_jobs_or_another(recipe, nj):
    data, ali = f"data/gain{nj}", f"sat_ali{nj}"
    recipe.sh(f"cp -r ali {ali}; cp ali/final.mdl {ali}/final.alimdl; mkdir {data}")
    recipe.sh(f"cp data/x/{{wav.scp,mask.scp,utt2spk,spk2utt}} {data}")
    feats = recipe.matrices("data/x/feats.scp")
    recipe.write_matrices(f"{data}/feats", {key: feats[key] * GAINS[key[:4]] for key in KEYS})
    for job, (speaker, gain) in enumerate(GAINS.items(), 1):
        recipe.write_matrices("transform", {speaker: np.eye(39, 40) / gain})
        recipe.sh(f"mv transform.ark {ali}/trans.{job}")
    recipe.sh(
        f"steps/compute_cmvn_stats.sh {data}\n"
        f"steps/train_voicing.sh --nj {nj} {data} lang {ali} sat{nj}\n"
        f"{DECODE} --nj {nj} --transform-dir {ali} graph {data} sat{nj}/decode"
    )
    assert_same(recipe, f"sat{nj}/decode", "delta/decode")


@pytest.mark.parametrize(
    ("setup", "command", "message"),
    [
        (":", f"{DECODE} --nj 1 graph data/x ali/decode", "run steps/train_voicing.sh"),
        (":", f"{DECODE} --nj 1 --mask other graph data/x delta/bad", "make_voicing_mask.sh"),
        (
            "head -n 1 data/x/mask.scp >data/x/part.scp",
            f"{DECODE} --nj 1 --mask part graph data/x delta/bad",
            f"lacks utterance {KEYS[1]}",
        ),
        (
            "(head -n 1 data/x/mask.scp; tail -n 1 data/x/feats.scp) >data/x/late.scp",
            f"{DECODE} --nj 1 --mask late graph data/x delta/bad",
            "job failed",
        ),
        (
            "mkdir other; echo model >other/final.mdl",
            "steps/train_voicing.sh data/x lang ali other",
            "holds another model",
        ),
    ],
)
def test_mistakes_are_named(recipe, setup, command, message):
    recipe.sh(setup)
    assert message in recipe.sh(command, ok=False)


def test_a_cluster_gives_the_bytes_of_run_pl(recipe):
    cluster = os.environ.get("KALDI_VOICING_TEST_CMD")
    if not cluster:
        pytest.skip("needs KALDI_VOICING_TEST_CMD, such as slurm.pl")
    for name, cmd in ("local", "run.pl"), ("cluster", cluster):
        jobs = f"--nj 2 --cmd '{cmd}'"
        recipe.sh(
            f"utils/copy_data_dir.sh data/x {name}/x; utils/copy_data_dir.sh data/x {name}/y\n"
            f"steps/make_mfcc_voicing.sh {jobs} {name}/y\n"
            f"steps/make_voicing_mask.sh {jobs} {name}/x\n"
            f"steps/train_voicing.sh {jobs} {name}/x lang ali {name}/exp\n"
            f"{DECODE} {jobs} graph {name}/x {name}/exp/decode"
        )
    files = ["exp/final.voicing", "y/utt2dur", "y/utt2num_frames"]
    for job in 1, 2:
        files += [f"y/data/raw_mfcc_voicing_y.{job}.ark", f"x/data/raw_mask_x.{job}.ark"]
        files += [f"exp/decode/lat.{job}.gz"]
    for name in files:
        local, remote = ((recipe.root / side / name).read_bytes() for side in ("local", "cluster"))
        assert local == remote != b"", name


def test_threads_give_the_same_lattices(recipe):
    need_binaries("latgen-faster-mapped-parallel")
    recipe.sh(f"{DECODE} --nj 1 --num-threads 2 graph data/x delta/threads")
    assert "latgen-faster-mapped-parallel --num-threads=2" in recipe.text(
        "delta/threads/log/decode.1.log"
    )
    assert_same(recipe, "delta/threads", "delta/decode")


@pytest.mark.parametrize("step", ["decode.sh", "decode_fmllr.sh"])
def test_every_option_of_kaldis_step_is_taken(recipe, step):
    def options(script):
        head = recipe.text(f"steps/{script}").partition("parse_options.sh ||")[0]
        return set(re.findall(r"(?m)^([a-z_]+)=", head))

    assert len(options(step)) > 12 and options(step) <= options("decode_voicing.sh")


def test_the_options_of_the_fmllr_passes_reach_them(recipe):
    recipe.write("graph/phones/silence.csl", 1)
    recipe.sh(
        "cp -r delta own_sat; cp ali/final.mdl own_sat/final.alimdl\n"
        f"{DECODE} --nj 1 --fmllr-update-type diag --silence-weight 0.5 --max-fmllr-jobs 1 "
        "--parallel-opts '' graph data/x own_sat/decode"
    )
    log = recipe.text("own_sat/decode.fmllr/log/fmllr_pass1.1.log")
    assert "--fmllr-update-type=diag" in log and "weight-silence-post 0.5" in log
    assert best_paths(recipe, "own_sat/decode")
