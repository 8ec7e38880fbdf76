"""The package as a whole: its commands, its layers and its docs."""

import ast
import os
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT, oracle, run

from kaldi_voicing.tools.launch import TOOLS


def test_every_tool_is_listed_and_installed():
    listing = run("--help").stdout.decode()
    project = (ROOT / "pyproject.toml").read_text()
    for name in TOOLS:
        assert f"  {name} " in listing
        assert f'\n{name} = "kaldi_voicing.tools.launch:{name.replace("-", "_")}"' in project
    assert "no tool 'nope'" in run("nope", status=1).stderr


@pytest.mark.parametrize("name", TOOLS)
def test_help_has_an_example(name):
    assert re.search(rf"e\.g\.:.*{name}", run(name, "--help").stderr, re.DOTALL)


def test_a_plain_run_loads_no_slow_library_and_starts_no_thread(tmp_path):
    (tmp_path / "wav.scp").write_text(f"a {ROOT}/egs/demo/synthetic.wav\n")
    script = (
        "import os, sys; from kaldi_voicing.tools.launch import run_tool\n"
        "assert run_tool('compute-voicing-feats', ['scp:wav.scp', 'ark:out.ark']) == 0\n"
        "assert not {'scipy', 'soundfile', 'kaldiio', 'matplotlib', 'tqdm'} & set(sys.modules)\n"
        "assert sys.platform != 'linux' or len(os.listdir('/proc/self/task')) == 1\n"
        "assert os.environ['OPENBLAS_NUM_THREADS'] == '2'\n"
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, check=True)


@pytest.mark.parametrize(
    ("layer", "barred"),
    [
        ("core", "features masking voice formats emission extraction tools"),
        ("features", "masking voice formats emission extraction tools"),
        ("formats", "core features masking voice emission extraction tools _core"),
        ("masking", "voice emission tools"),
        ("voice", "masking formats emission tools"),
        ("extraction", "emission tools"),
        ("emission", "formats tools"),
        ("models", "features formats emission tools _core"),
    ],
)
def test_imports_point_one_way(layer, barred):
    for path in (ROOT / "kaldi_voicing" / layer).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("kaldi_voicing."):
                assert node.module.split(".")[1] not in barred.split(), path


def test_includes_point_one_way():
    layers = ["base", "dsp", "nn", "stages", "scoring", "engine"]
    for rank, layer in enumerate(layers):
        for path in (ROOT / "csrc" / layer).rglob("*.[ch]"):
            for included in re.findall(r'#include "(\w+)/', path.read_text()):
                assert included in layers[: rank + 1], path


@pytest.mark.parametrize("name", TOOLS)
def test_help_is_short(name):
    assert len(run(name, "--help").stderr.splitlines()) <= 90


def test_a_features_help_has_its_own_options():
    text = run("compute-voicing-feats", "--help=spade").stderr
    assert "--spade-floor" in text and "--num-mel-bins" not in text
    assert "--spade-floor" not in run("compute-voicing-feats", "--help").stderr
    assert "one of periodicity" in run("compute-voicing-feats", "--help=spa", status=255).stderr


def test_the_manual_is_short():
    pages = [page for page in ROOT.glob("docs/**/*.md") if page.name != "tools.md"]
    assert sum(len(page.read_text().split()) for page in pages) < 22_000


def test_the_tools_page_is_current():
    written = subprocess.check_output([sys.executable, ROOT / "docs/make_tools_page.py"])
    assert written == (ROOT / "docs/tools.md").read_bytes()


@pytest.mark.parametrize(
    "page",
    sorted(str(p.relative_to(ROOT)) for p in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]),
)
def test_links_lead_to_files(page):
    for name, place in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", (ROOT / page).read_text()):
        target = (ROOT / page).parent / name if name else ROOT / page
        assert target.exists(), name
        if place:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert place in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], place


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/streaming.md"])
def test_the_python_examples_run(page, tmp_path):
    if page == "docs/python.md":
        oracle("lhotse")
    shutil.copy(ROOT / "egs/demo/synthetic.wav", tmp_path / "speech.wav")
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    strict = "import warnings, kaldi_voicing as k; warnings.simplefilter('error', k.VoicingWarning)"
    assert examples
    subprocess.run([sys.executable, "-c", "\n".join([strict, *examples])], cwd=tmp_path, check=True)


def test_python_and_the_c_library_have_one_version():
    from kaldi_voicing import __version__
    from kaldi_voicing._core import ffi, lib

    assert ffi.string(lib.kv_version()).decode() == __version__
