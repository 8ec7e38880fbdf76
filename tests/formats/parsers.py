"""Every parser as a function of bytes, with a valid input for each.

To fuzz them: `pip install atheris`, then `python tests/formats/parsers.py CORPUS_DIR`, with
libFuzzer's flags such as -max_total_time=60. An input's first byte chooses the parser.
"""

import contextlib
import io
import os
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import soundfile

if __name__ == "__main__":
    import atheris

    sys.path.append(str(Path(__file__).parents[1]))
    with atheris.instrument_imports(include=["kaldi_voicing"]):
        import kaldi_voicing.tools.convert_feats  # noqa: F401

from samples import ark_bytes, htk_bytes, noise, sphere_bytes, wav_bytes

from kaldi_voicing import VoicingError, VoicingWarning, formats
from kaldi_voicing.formats.audio.reader import open_audio
from kaldi_voicing.formats.audio.wav import read_plain_wav
from kaldi_voicing.formats.htk import params
from kaldi_voicing.formats.htk.script import parse_script_line
from kaldi_voicing.formats.kaldi.decode import select_range
from kaldi_voicing.formats.kaldi.encode import encode_object
from kaldi_voicing.formats.source import Source
from kaldi_voicing.formats.tables import entries, specifiers
from kaldi_voicing.tools.convert_feats import tool

MATRIX = np.arange(30, dtype="f4").reshape(10, 3) / 31
OPTIONS = formats.TableOptions(allow_pipes=False)


def _saved(data):
    Path("input").unlink(missing_ok=True)  # quicker than truncating it
    Path("input").write_bytes(data)
    return "input"


def _archive(kind):
    def parse(data):
        values = [value for _, value in formats.read_table(f"ark:{_saved(data)}", kind)]
        return [audio.read(0) for audio in values] if kind == "wave" else values

    return parse


def _htk(data):
    return params.read_params(Source(io.BytesIO(data)), OPTIONS)


def _htk_part(data):
    with Source(_saved(data)) as source:
        return params.read_params(source, OPTIONS, (1, 2))


def _audio(data):
    with contextlib.suppress(VoicingError):
        open_audio(Source(io.BytesIO(data)), "pipe", OPTIONS).read(0)
    short_cut = read_plain_wav(_saved(data))
    try:
        audio = formats.read_audio("input")
    except VoicingError:
        assert short_cut is None
        raise
    if short_cut:
        assert short_cut[0] == audio.sample_rate
        assert np.array_equal(short_cut[1], next(audio.frames()))
    return audio.read(0)


def _segments(data):
    if not Path("r.ark").exists():
        Path("r.ark").write_bytes(b"r " + wav_bytes(noise(8000, channels=2)))
    return [audio.read(0) for _, audio in formats.read_audio_table("ark:r.ark", _saved(data))]


def _listed(table_type, kind):
    def parse(data):
        if not Path("m.ark").exists():
            Path("m.ark").write_bytes(ark_bytes({"a": MATRIX}) + b"w " + wav_bytes(noise(8)))
            Path("m.htk").write_bytes(htk_bytes(MATRIX))
        data = data.replace(b"/", b"x").replace(b"-", b"x")  # stay in this directory, and off stdin
        with formats.KeyedReader(f"{table_type},s,cs:{_saved(data)}", kind, OPTIONS) as table:
            return table.get("a"), table.get("b")

    return parse


def _text(parse):
    return lambda data: [parse(line) for line in formats.read_lines(_saved(data))]


def _entry(value, kind, binary=True, method=None):
    return b"a " + b"".join(encode_object(value, kind, binary, method))


def _encoded(container):
    file = io.BytesIO()
    soundfile.write(file, noise(64), 8000, format=container)
    return file.getvalue()


def _htk_file(kind):
    return b"".join(params.encode_params(MATRIX, formats.HtkHeader(kind)))


# These say how long they are, so every truncation must be noticed.
SIZED = {
    "float": (_archive("matrix"), ark_bytes({"a": MATRIX})),
    "double": (_archive("matrix"), _entry(MATRIX, "double-matrix")),
    "cm": (_archive("matrix"), _entry(MATRIX, "matrix", method=2)),
    "cm2": (_archive("matrix"), _entry(MATRIX, "matrix", method=3)),
    "cm3": (_archive("matrix"), _entry(MATRIX, "matrix", method=5)),
    "text": (_archive("matrix"), b"a [\n 1 2e3\n -3 .5 ]"),
    "vector": (_archive("vector"), _entry(MATRIX[0], "vector")),
    "int-vector": (_archive("int-vector"), _entry([1, 2, 3], "int-vector")),
    "number": (_archive("float"), _entry(1.5, "float")),
    "wave-archive": (_archive("wave"), b"a " + wav_bytes(noise(8))),
    "htk": (_htk, htk_bytes(MATRIX, order="<")),
    "htk-compressed": (_htk, _htk_file("MFCC_E_C_K")),
    "htk-irefc": (_htk, _htk_file("IREFC")),
    "htk-part": (_htk_part, _htk_file("USER_C")),
    "sphere": (_audio, sphere_bytes(noise(8))),
    "waveform": (_audio, b"\0\0\0\2\0\0\2\x71\0\2\0\0abcd"),
}
PARSERS = {
    **SIZED,
    "wav": (_audio, wav_bytes(noise(8, channels=2), before=b"JUNK\2\0\0\0ab")),
    "plain-wav": (_audio, wav_bytes(noise(8, channels=2))),
    **{name: (_audio, _encoded(name)) for name in ("MP3", "FLAC", "OGG", "W64", "AIFF", "CAF")},
    "text-integers": (_archive("int-vector"), b"a 1 2 3\nb\n"),
    "tokens": (_archive("token"), "a b\nc d\n".encode("utf-16")),
    "scp": (
        lambda d: list(entries.list_entries(Source(io.BytesIO(d)), "scp")),
        b"a x:1\r\nb y |\n",
    ),
    "scp-matrices": (_listed("scp", "matrix"), b"a m.ark:2[1:2,0:1]\nb m.ark:2\n"),
    "scp-waves": (_listed("scp", "wave"), b"a m.ark:139\n"),
    "htk-list": (_listed("htk", "matrix"), b"a=m.htk[1,2]\nb m.htk\n"),
    "script": (_text(parse_script_line), b"a.mfc=b.mfc[1,2]\n'c d/e.mfc'\nk f.mfc\n"),
    "range": (_text(lambda line: select_range(MATRIX, line, "a")), b"0:4,1:2\n:,0:0\n"),
    "segments": (_segments, b"a r 0 0.5 1\nb r 1e-1 -1\n"),
    "hcopy": (
        lambda d: formats.read_hcopy_config(_saved(d)),
        b"HPARM: TARGETRATE = 1e5 # a\nA='b'",
    ),
    "config": (
        lambda d: tool.parse([f"--config={_saved(d)}"]),
        b"--compress=t # a\n--htk-period=1",
    ),
    "rspecifier": (_text(specifiers.parse_rspecifier), b"ark,s,cs:a.ark\nscp:-\n"),
    "wspecifier": (_text(specifiers.parse_wspecifier), b"ark,scp,t:a.ark,a.scp\n"),
}


def is_accepted(name, data):
    """Tell whether a parser takes the data. Anything but a result or our own error escapes."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", VoicingWarning)
        try:
            PARSERS[name][0](data)
        except VoicingError:
            return False
    return True


def _fuzz():
    names, corpus = list(PARSERS), Path(sys.argv[1]).resolve()
    corpus.mkdir(exist_ok=True)
    for number, name in enumerate(names):
        (corpus / name).write_bytes(bytes([number]) + PARSERS[name][1])
    arguments = [sys.argv[0], str(corpus), f"-artifact_prefix={corpus}-", *sys.argv[2:]]
    atheris.Setup(
        arguments, lambda data: data and is_accepted(names[data[0] % len(names)], data[1:])
    )
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        atheris.Fuzz()


if __name__ == "__main__":
    _fuzz()
