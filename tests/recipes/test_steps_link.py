"""link-voicing-steps changes only the recipe that it is given, and can be undone."""

import contextlib
import itertools
import os
import subprocess

import pytest
from support import ROOT, run

from kaldi_voicing.tools import link_voicing_steps

NAMES = sorted(path.name for path in (ROOT / "kaldi_voicing/recipe/steps").glob("*.sh"))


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
        assert (steps / name).read_bytes() == (
            ROOT / "kaldi_voicing/recipe/steps" / name
        ).read_bytes()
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
    (recipe / "steps" / "train_voicing.sh").write_text("edited")
    (recipe / "steps" / "mine.sh").write_text("mine")
    assert "WARNING" in run("link-voicing-steps", "--undo", recipe).stderr
    assert (recipe / "steps" / "train_voicing.sh.old").read_text() == "edited"
    assert (recipe / "steps" / "mine.sh").read_text() == "mine"
    assert (recipe / "steps" / "decode.sh").read_text() == "stock"


def test_an_installed_package_without_executable_bits(recipe, tmp_path, monkeypatch):
    package = tmp_path / "site" / "kaldi_voicing"
    (package / "recipe/steps").mkdir(parents=True)
    (package / "recipe/steps/step.sh").write_text("#!/bin/sh\necho ran\n")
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


def with_stock_steps(steps):
    for name in "make_mfcc.sh", "online/decode.sh", "online/nnet3/decode.sh":
        (steps / name).parent.mkdir(parents=True, exist_ok=True)
        (steps / name).write_text("stock online2-wav-something")
    (steps / "online/nnet3/prepare.sh").write_text("stock")


@contextlib.contextmanager
def stopping_at(count, monkeypatch):
    """Stop the work before its change to the disk of this number. Yields whether that came."""
    changes, stopped = itertools.count(), []

    def guarded(function):
        def call(*args, **kwargs):
            if next(changes) >= count:
                stopped.append(True)
                raise KeyboardInterrupt
            return function(*args, **kwargs)

        return call

    with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
        for name in "rename", "replace", "symlink", "unlink", "mkdir", "rmdir", "chmod":
            patch.setattr(os, name, guarded(getattr(os, name)))
        yield stopped


@pytest.mark.parametrize("copy", [False, True])
@pytest.mark.parametrize("interrupted", ["replace", "undo"])
def test_undo_restores_the_recipe_from_any_point(recipe, tmp_path, monkeypatch, copy, interrupted):
    with_stock_steps(recipe / "steps")
    before = snapshot(tmp_path)
    for count in itertools.count():
        if interrupted == "undo":
            link_voicing_steps.replace_steps(recipe, True, copy)
            assert b"on masked audio" in (recipe / "steps/online/nnet3/decode.sh").read_bytes()
            assert (recipe / "steps/online/nnet3/prepare.sh").read_text() == "stock"
        with stopping_at(count, monkeypatch) as stopped:
            if interrupted == "undo":
                link_voicing_steps.unlink_steps(recipe)
            else:
                link_voicing_steps.replace_steps(recipe, True, copy)
        if snapshot(tmp_path) != before:
            link_voicing_steps.unlink_steps(recipe)
        assert snapshot(tmp_path) == before, count
        if not stopped:
            break
    assert count > 12


def test_a_recipe_that_links_to_a_changed_one_gets_the_stock_steps(recipe, tmp_path):
    with_stock_steps(recipe / "steps")
    other = tmp_path / "other"
    other.mkdir()
    (other / "steps").symlink_to("../my recipe/s5/steps")
    link_voicing_steps.replace_steps(recipe, masked=True)
    before = snapshot(tmp_path)
    link_voicing_steps.replace_steps(other)
    assert before.items() - snapshot(tmp_path).items() == {
        (other / "steps", before[other / "steps"])
    }
    assert (other / "steps/.stock-make_mfcc.sh").read_text().startswith("stock")
    link_voicing_steps.unlink_steps(other)
    assert snapshot(tmp_path) == before
