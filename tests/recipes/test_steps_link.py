"""link-voicing-steps changes only the recipe that it is given, and can be undone."""

import os
import subprocess

import pytest
from support import ROOT, run

from kaldi_voicing.tools import link_voicing_steps

NAMES = sorted(path.name for path in (ROOT / "egs" / "steps").glob("*.sh"))


@pytest.fixture(params=["relative", "absolute", "own"])
def recipe(request, tmp_path):
    """A recipe whose steps/ is a link to wsj's, or a directory of its own."""
    recipe = tmp_path / "my recipe" / "s5"
    recipe.mkdir(parents=True)
    steps = recipe / "steps" if request.param == "own" else tmp_path / "wsj" / "s5" / "steps"
    (steps / "nnet3").mkdir(parents=True)
    (steps / "decode.sh").write_text("stock")
    (steps / "nnet3" / "train.py").write_text("nested")
    if request.param != "own":
        (recipe / "steps").symlink_to(
            "../../wsj/s5/steps" if request.param == "relative" else steps
        )
    return recipe


def snapshot(root):
    return {
        path: os.readlink(path) if path.is_symlink() else path.is_file() and path.read_bytes()
        for path in root.rglob("*")
    }


@pytest.mark.parametrize("copy", ["--copy=false", "--copy"])
def test_link_twice_and_undo(recipe, tmp_path, copy):
    before, wsj = snapshot(tmp_path), snapshot(tmp_path / "wsj")
    run("link-voicing-steps", copy, recipe)
    run("link-voicing-steps", copy, cwd=recipe)
    steps = recipe / "steps"
    assert snapshot(tmp_path / "wsj") == wsj
    assert (steps / "decode.sh").read_text() == "stock"
    assert (steps / "nnet3" / "train.py").read_text() == "nested"
    for name in NAMES:
        assert (steps / name).read_bytes() == (ROOT / "egs" / "steps" / name).read_bytes()
        assert (steps / name).is_symlink() == (copy != "--copy")
    assert os.access(steps / "train_voicing.sh", os.X_OK)
    run("link-voicing-steps", "--undo", recipe)
    assert snapshot(tmp_path) == before


def test_a_users_script_of_the_same_name_is_refused(recipe, tmp_path):
    (recipe / "steps" / "train_voicing.sh").write_text("mine")
    before = snapshot(tmp_path)
    assert "train_voicing.sh: exists" in run("link-voicing-steps", recipe, status=255).stderr
    assert snapshot(tmp_path) == before


def test_edited_copies_and_added_files_survive(recipe):
    link_voicing_steps.link_steps(recipe, copy=True)
    (recipe / "steps" / "voicing_defaults.sh").write_text("edited")
    (recipe / "steps" / "mine.sh").write_text("mine")
    assert "WARNING" in run("link-voicing-steps", "--undo", recipe).stderr
    assert (recipe / "steps" / "voicing_defaults.sh.old").read_text() == "edited"
    assert (recipe / "steps" / "mine.sh").read_text() == "mine"
    assert (recipe / "steps" / "decode.sh").read_text() == "stock"


def test_an_installed_package_without_executable_bits(recipe, tmp_path, monkeypatch):
    package = tmp_path / "site" / "kaldi_voicing"
    (package / "steps").mkdir(parents=True)
    (package / "steps" / "step.sh").write_text("#!/bin/sh\necho ran\n")
    monkeypatch.setattr(link_voicing_steps, "__file__", str(package / "tools" / "tool.py"))
    assert link_voicing_steps.link_steps(recipe) == ["step.sh"]
    assert subprocess.check_output([recipe / "steps" / "step.sh"]) == b"ran\n"


def test_a_directory_that_is_no_recipe(tmp_path):
    assert "not a Kaldi recipe" in run("link-voicing-steps", tmp_path, status=255).stderr


@pytest.mark.parametrize("copy", ["--copy=false", "--copy"])
def test_replace_change_and_undo(recipe, tmp_path, copy):
    steps = recipe / "steps"
    for name in "make_mfcc.sh", "make_mfcc_pitch.sh":
        (steps / name).write_text("stock")
    before, wsj = snapshot(tmp_path), snapshot(tmp_path / "wsj")
    for flags, front_end in (
        (["--replace"], "kaldi"),
        (["--replace", "--masked"], "masked"),
        ([], "masked"),
    ):
        run("link-voicing-steps", copy, *flags, recipe)
        assert (steps / ".voicing-front-end").read_text().strip() == front_end
        assert b"one process to a job" in (steps / "make_mfcc.sh").read_bytes()
        assert os.access(steps / "make_mfcc_pitch.sh", os.X_OK)
        assert not (steps / "make_fbank.sh").exists()
        assert snapshot(tmp_path / "wsj") == wsj
    run("link-voicing-steps", "--undo", recipe)
    assert snapshot(tmp_path) == before


def test_kaldis_shared_steps_are_never_replaced(tmp_path):
    (tmp_path / "wsj/s5/steps").mkdir(parents=True)
    (tmp_path / "wsj/s5/steps/make_mfcc.sh").write_text("stock")
    before = snapshot(tmp_path)
    for flag, cause in ("--replace", "recipes share this"), ("--masked", "needs --replace"):
        assert cause in run("link-voicing-steps", flag, tmp_path / "wsj/s5", status=255).stderr
    assert snapshot(tmp_path) == before
