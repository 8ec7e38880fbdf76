"""What a release offers: its documented names, its C header, its features and its masked audio.

    python tests/released/snapshot.py VERSION

freezes the installed package under fixtures/. A frozen file never changes.
"""

import dataclasses
import importlib
import inspect
import json
import pkgutil
import re
import shutil
import sys
import wave
from pathlib import Path

import numpy as np

import kaldi_voicing
from kaldi_voicing.features import FEATURES
from kaldi_voicing.masked_audio import AudioMasker
from kaldi_voicing.tools.launch import TOOLS

ROOT = Path(__file__).resolve().parents[2]
FIXTURES = Path(__file__).with_name("fixtures")
HEADER = ROOT / "csrc/include/kaldi_voicing.h"
ROWS_KEPT = 40
AUDIO_RATES = (8000, 11025, 16000, 44100, 48000)

# What the docs offer besides each module's __all__.
DOCUMENTED = {
    "kaldi_voicing.features.options": ["SpeechMaskOptions"],
    "kaldi_voicing.lhotse": ["VoicingConfig", "VoicingExtractor"],
    "kaldi_voicing.masked_audio": ["AudioMasker"],
    "kaldi_voicing.presets": ["PEAK_GATE"],
    "kaldi_voicing.torchaudio": ["compute_kaldi_pitch"],
}

# name: (rate, repeats of the sample, options). The long one is cut into blocks.
CASES = {
    "plain": (16000, 1, {}),
    "narrow": (8000, 1, {"snip_edges": False, "pitch_method": "sift", "gate_foreground": True}),
    "wide": (22050, 1, {"analysis_frequency": 16000, "frame_shift": 12.5, "gate_snr": 3.0}),
    "deltas": (16000, 1, {"delta_order": 1, "spade_level_floor": None, "pwcc_root": 0.0}),
    "long": (16000, 40, {}),
}


def recording(repeats):
    """The demo's samples at changing levels, over noise that no library's generator makes."""
    with wave.open(str(ROOT / "egs/demo/synthetic.wav")) as file:
        speech = np.frombuffer(file.readframes(file.getnframes()), "<i2")
    samples = np.concatenate([speech // (1 + n % 3) for n in range(repeats)])
    n = np.arange(len(samples), dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    n = (n ^ n >> np.uint64(29)) * np.uint64(0xBF58476D1CE4E5B9)
    return samples + ((n >> np.uint64(56)).astype(np.float32) - 128)


def values(case, feature, **more):
    """Evenly spread rows of one feature, the first and the last among them."""
    rate, repeats, options = CASES[case]
    rows = kaldi_voicing.compute(recording(repeats), rate, [feature], **options | more)
    return rows[np.linspace(0, len(rows) - 1, ROWS_KEPT).round().astype(int)]


def masked_audio(rate):
    """Every 13th sample, and both ends whole."""
    masked = AudioMasker().apply(recording(1)[:-37], rate)
    return np.concatenate([masked[:500], masked[500:-500:13], masked[-500:]])


def declarations(header):
    """Each declaration of a C header, with no comments and no spaces that do not matter."""
    code = header.split("/* cffi: begin */")[1].split("/* cffi: end */")[0]
    code = " ".join(re.sub(r"(?s)/\*.*?\*/", "", code).split())
    return {text.strip() for text in re.findall(r"(?:[^;{]|\{[^}]*\})+;", code)}


def parameters(function):
    """Each parameter as `name`, `name=default` or `*name`; a lone `*` as in a signature."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return []
    texts, starred = [], False
    for each in found:
        if each.kind == each.KEYWORD_ONLY and not starred:
            texts.append("*")
        starred |= each.kind in (each.KEYWORD_ONLY, each.VAR_POSITIONAL)
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        plain = isinstance(each.default, (bool, int, float, str, tuple, type(None)))
        default = "" if each.default is each.empty else f"={each.default!r}" if plain else "=..."
        texts.append(stars + each.name + default)
    return texts


def _members(cls):
    for name in vars(cls):
        if not name.startswith("_") and not (
            dataclasses.is_dataclass(cls) and name in cls.__dataclass_fields__
        ):
            bound = getattr(cls, name)
            yield name, parameters(bound) if inspect.isroutine(bound) and callable(bound) else None


def python_names():
    """{"module:name": parameters, or None for what cannot be called}."""
    names = {}
    walked = pkgutil.walk_packages(kaldi_voicing.__path__, "kaldi_voicing.")
    for path in ["kaldi_voicing", *(m.name for m in walked if "._" not in m.name)]:
        module = importlib.import_module(path)
        for name in [*getattr(module, "__all__", []), *DOCUMENTED.get(path, [])]:
            value = getattr(module, name)
            is_class = inspect.isclass(value) and value.__module__.startswith("kaldi_voicing")
            names[f"{path}:{name}"] = (
                parameters(value) if is_class or inspect.isfunction(value) else None
            )
            if is_class:
                names |= {f"{path}:{name}.{key}": kept for key, kept in _members(value)}
    return names


def flags(tool):
    """{flag: what --help says of its type, range and default}."""
    text = importlib.import_module("kaldi_voicing.tools." + tool.replace("-", "_")).tool.help_text()
    return dict(re.findall(r"(?m)^  (--[\w-]+) +: .*\(([^()]*)\)$", text))


def step_options():
    """{script: {option or shared default: value}}: the settings before its help text."""
    return {
        path.name: dict(
            re.findall(
                r"(?m)^([a-z_]+)=(\S*|\"[^\"\n]*\")(?: +#.*)?$",
                re.split(r"(?m)^\w*help\w*=|^\w+\(\) \{", path.read_text())[0],
            )
        )
        for path in sorted(ROOT.glob("kaldi_voicing/recipe/steps/*.sh"))
    }


def freeze(version):
    names = {
        "python": python_names(),
        "flags": {tool: flags(tool) for tool in TOOLS},
        "steps": step_options(),
        "columns": {feature: kaldi_voicing.column_names([feature]) for feature in FEATURES},
    }
    sections = (
        f'"{title}": {{\n'
        + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
        + "\n}"
        for title, part in names.items()
    )
    (FIXTURES / f"{version}.json").write_text("{" + ",\n".join(sections) + "}\n")
    arrays = {f"{case} {feature}": values(case, feature) for case in CASES for feature in FEATURES}
    arrays |= {f"audio {rate}": masked_audio(rate) for rate in AUDIO_RATES}
    np.savez_compressed(FIXTURES / f"{version}.npz", **arrays)
    shutil.copy(HEADER, FIXTURES / f"{version}.h")


if __name__ == "__main__":
    freeze(sys.argv[1])
