"""The files of Kaldi's lang directory, for a lexicon."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from kaldi_voicing.errors import InputError, OptionError
from kaldi_voicing.formats.names import is_key, to_bytes
from kaldi_voicing.models.lexicon import Lexicon, Pronunciation

_UNKNOWN = "<UNK>"
_SILENCE = re.compile(r"sil|sp|pau|silence|h#", re.IGNORECASE)
_BOUNDARIES = {"B": "begin", "I": "internal", "E": "end", "S": "singleton", "": "nonword"}


def _text(lines: Iterable[object]) -> bytes:
    return to_bytes("".join(f"{line}\n" for line in lines))


def _symbols(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(["<eps>", *names])}


def _outputs(pronunciations: Sequence[Pronunciation]) -> dict[str, str]:
    outputs: dict[str, str] = {}
    for word, output, *_ in pronunciations:
        if word in ("<eps>", "#0") or not is_key(to_bytes(word)):
            raise InputError(f"{word!r} cannot be one of Kaldi's words")
        if outputs.setdefault(word, output) != output:
            raise InputError(
                f"{word} has two output symbols, and Kaldi has one for all its pronunciations"
            )
    return dict(sorted(outputs.items(), key=lambda item: to_bytes(item[0])))


def _transducer(lexicon: Lexicon, words: dict[str, int], disambiguates: bool) -> bytes:
    try:
        import kaldifst
    except ImportError:
        raise OptionError("this needs the package kaldifst: install kaldi-voicing[htk]") from None
    last = len(lexicon.phones)
    lines = [
        f"{source} {target} {phone if phone >= 0 else (last - phone) * disambiguates} "
        f"{words[word or '<eps>']} {cost:.7g}"
        for source, target, phone, word, cost in sorted(lexicon.arcs, key=lambda arc: arc.source)
    ]
    if disambiguates:
        lines += (
            f"{state} {state} {last + 1} {words['#0']}" for state in lexicon.junctions.values()
        )
    fst = kaldifst.compile("\n".join([*lines, *map(str, lexicon.finals), ""]))
    kaldifst.connect(fst)
    kaldifst.arcsort(fst, sort_type="olabel")
    with tempfile.TemporaryDirectory() as folder:
        if not fst.write(path := f"{folder}/L.fst"):
            raise OSError(f"Cannot write the lexicon under {folder}")
        return Path(path).read_bytes()


def lang_files(
    lexicon: Lexicon, pronunciations: Sequence[Pronunciation]
) -> Iterator[tuple[str, bytes]]:
    """Yield each file's name and content, but for the topology.

    Kaldi's scripts need an unknown word and an optional silence. If the dictionary has no such
    word, it gets no pronunciation, so a transcript that needs it is not aligned. The silence is
    only named.
    """
    outputs = _outputs(pronunciations)
    unknown = next((word for word in outputs if word.upper() == _UNKNOWN), _UNKNOWN)
    words = _symbols(dict.fromkeys([*outputs, unknown, "#0", "<s>", "</s>"]))
    names = [f"{name}_{place}" if place else name for name, _, place in lexicon.phones]
    disambiguators = [f"#{number}" for number in range(lexicon.num_disambiguators)]
    phones = _symbols([*names, *disambiguators])
    if len(phones) != 1 + len(names) + len(disambiguators) or not all(
        is_key(to_bytes(n)) for n in names
    ):
        raise InputError("the name of an HMM cannot be one of Kaldi's phones")
    described = dict(zip(names, lexicon.phones, strict=True))
    pauses = [name for name, phone in described.items() if not phone.place]
    silences = pauses + [n for n, p in described.items() if p.place and _SILENCE.fullmatch(p.name)]
    lists = {
        "silence": silences or names[:1],
        "context_indep": silences or names[:1],
        "optional_silence": (silences or names)[:1],
        "nonsilence": sorted(set(names) - set(silences or names[:1]), key=phones.__getitem__),
        "disambig": disambiguators,
    }
    for title, members in lists.items():
        numbers = [str(phones[name]) for name in members]
        yield f"phones/{title}.txt", _text(members)
        yield f"phones/{title}.int", _text(numbers)
        yield f"phones/{title}.csl", _text([":".join(numbers)])
    for suffix, spelt in ("txt", str), ("int", phones.get):
        yield (
            f"phones/word_boundary.{suffix}",
            _text(f"{spelt(n)} {_BOUNDARIES[p.place]}" for n, p in described.items()),
        )
        yield f"phones/sets.{suffix}", _text(map(spelt, names))
        yield f"phones/roots.{suffix}", _text(f"shared split {spelt(name)}" for name in names)
        yield f"phones/extra_questions.{suffix}", b""
    yield "phones/wdisambig.txt", b"#0\n"
    yield "phones/wdisambig_phones.int", _text([phones["#0"]])
    yield "phones/wdisambig_words.int", _text([words["#0"]])
    yield "phones.txt", _text(f"{name} {number}" for name, number in phones.items())
    yield "words.txt", _text(f"{name} {number}" for name, number in words.items())
    yield (
        "output_symbols.txt",
        _text(f"{word} {output}".rstrip() for word, output in outputs.items()),
    )
    yield "oov.txt", _text([unknown])
    yield "oov.int", _text([words[unknown]])
    yield "L.fst", _transducer(lexicon, words, False)
    yield "L_disambig.fst", _transducer(lexicon, words, True)
