"""The Python names, flags and C functions that the user docs show still work."""

import functools
import pkgutil
import re

import pytest
from support import ROOT, oracle

from kaldi_voicing.tools.launch import TOOLS

NAMES = {
    "": """AudioMasker Extractor FeatureOptions InputError OnlineExtractor OnlineMasker OptionError
        VoicingError VoicingWarning column_names compute compute_batch voice_report
        Extractor.compute_stream Extractor.frame_times AudioMasker.apply OnlineMasker.reset
        OnlineMasker.accept_waveform OnlineMasker.input_finished OnlineExtractor.reset""",
    ".emission": """BiasRemover MaskedScorer.score_table MixtureAccumulator MseTrainer PdfVoicing
        PdfAccumulator PitchCombiner estimate_pitch_regions estimate_voicing fold_voicing
        label_pitch paste_mask sum_stats""",
    ".emission.oracle": "OracleMasker",
    ".extraction": "extract_table",
    ".formats": """HtkHeader KeyedReader OutputOptions TableOptions TableWriter read_audio
        read_audio_table read_hcopy_config read_matrix read_table read_target_kind write_matrix
        write_table""",
    ".formats.alignments": "read_state_mlf",
    ".formats.models": "read_model write_model",
    ".lhotse": "VoicingConfig VoicingExtractor VoicingFbank VoicingFbankConfig",
    ".presets": "PAPER.extractor PEAK_GATE.extractor PEAK_GATE.scoring_options",
    ".torchaudio": "compute_kaldi_pitch fbank mfcc spectrogram",
}
FIXTURES = ROOT / "tests/released/fixtures"


@pytest.mark.parametrize("module", NAMES)
def test_python_names(module):
    if module == ".lhotse":
        oracle("lhotse")
    for name in NAMES[module].split():
        assert callable(pkgutil.resolve_name(f"kaldi_voicing{module}:{name}")), name


@functools.cache
def flags_of(tool):
    assert tool in TOOLS
    text = pkgutil.resolve_name(f"kaldi_voicing.tools.{tool.replace('-', '_')}:tool").help_text(
        "all"
    )
    return set(re.findall(r"(?m)^  (--[\w-]+)", text))


def test_flags():
    lines = (FIXTURES / "flags.txt").read_text().splitlines()
    assert len(lines) == 20
    for tool, *flags in map(str.split, lines):
        assert set(flags) <= flags_of(tool), tool


def test_c_functions():
    from kaldi_voicing._core import lib

    shown = "".join(path.read_text() for path in (ROOT / "egs/online").glob("*.[ch]*"))
    called = set(re.findall(r"\b(kv_\w+)\(", shown))
    assert len(called) > 15 and called <= set(dir(lib))
