"""The docs' tables are those of the committed results, and the tonal corpora's names are parsed."""

import re

import pytest
from support import ROOT

from evaluation.yardstick import tonal_corpora
from evaluation.yardstick.pages import fill_tables
from evaluation.yardstick.plot import plot
from evaluation.yardstick.results import read_result

RESULTS = ROOT / "evaluation/results/test"
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
    if "<!-- yardstick" in p.read_text()
]


def test_the_results_page_is_among_them():
    assert ROOT / "docs/results.md" in PAGES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_each_table_is_made_from_the_results(page):
    text = page.read_text()
    emptied = re.sub(r"(?s)(<!-- yardstick [^>]*>\n).*?(<!-- end -->)", r"\1\2", text)
    assert emptied != text == fill_tables(emptied, RESULTS)


def test_the_picture_is_drawn_from_the_results(tmp_path):
    results = [read_result(RESULTS, name) for name in ("mfcc", "afe")]
    for name, shown in ("both", results), ("one", results[:1]):
        plot(shown, ["arabic", "an4-sat"], tmp_path / f"{name}.png")
    assert (tmp_path / "both.png").read_bytes() != (tmp_path / "one.png").read_bytes()


@pytest.mark.parametrize(
    ("pinyin", "zhuyin", "parts"),
    [
        ("zhuang4", "ㄓㄨㄤ4", ("zh", "uang4")),
        ("shi1", "ㄕ", ("sh", "ih1")),
        ("qun2", "ㄑㄩㄣ2", ("q", "vn2")),
        ("you3", "ㄧㄡ3", ("", "iu3")),
        ("yuan2", "ㄩㄢ2", ("", "van2")),
        ("wei4", "ㄨㄟ4", ("", "ui4")),
        ("yi1", "ㄧ", ("", "i1")),
        ("nv3", "ㄋㄩ3", ("n", "v3")),
        ("ma5", "ㄇㄚ1", None),
    ],
)
def test_both_spellings_of_a_syllable_agree(pinyin, zhuyin, parts):
    assert tonal_corpora.from_pinyin(pinyin) == tonal_corpora.from_zhuyin(zhuyin) == parts


def test_only_tones_are_scored():
    assert tonal_corpora.tones("zh-uang4 m b a1 E0") == "4 1 0"


def test_recorded_commands_name_no_absolute_path():
    results = [read_result(RESULTS, path.stem) for path in RESULTS.glob("*.json")]
    commands = [each.command for result in results for each in result.outcomes.values()]
    assert any(commands)
    assert not [command for command in commands if re.search(r"(^|[ ='])/", command)]
