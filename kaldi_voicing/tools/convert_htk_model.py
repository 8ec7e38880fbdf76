"""convert-htk-model: an HTK model and its dictionary, for Kaldi's programs."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Sequence

from kaldi_voicing.errors import InputError, OptionError, naming
from kaldi_voicing.formats import overwrite_guard
from kaldi_voicing.formats.folder_output import StagedFolder
from kaldi_voicing.formats.models import HtkModel, read_model
from kaldi_voicing.formats.models.htk_dictionary import read_dictionary
from kaldi_voicing.formats.models.htk_in_kaldi import entries_of, kaldi_model
from kaldi_voicing.formats.models.kaldi import format_kaldi_model
from kaldi_voicing.formats.models.lang import lang_files
from kaldi_voicing.formats.models.transitions import format_topology
from kaldi_voicing.models.contexts import CONTEXTS, HmmNames
from kaldi_voicing.models.lexicon import Lexicon
from kaldi_voicing.option import option
from kaldi_voicing.tools.cli import Call, Tool, log

USAGE = """
Convert an HTK model and its dictionary. The directory gets final.mdl, tree and lang, with which
Kaldi aligns and decodes HTK's features as HVite does, at scales of 1.

Usage:  convert-htk-model [options] <hmmdefs> <hmm-list> <dictionary> <directory>
 e.g.:  convert-htk-model --htk-macros=macros hmmdefs tiedlist dict exp/htk
See also: compute-voicing-feats --features=htk, convert-labels
"""
_MARK = "htk_kind"  # the file that tells a directory of this tool's


@dataclasses.dataclass(frozen=True)
class Options:
    htk_macros: str = option("", "A file of macros to load first, as with -H")
    context: str | None = option(
        None, "How phones become HMMs. Unset: as the list's names show", choices=CONTEXTS
    )


def _body(call: Call) -> int:
    options, (hmmdefs, hmm_list, dictionary, directory) = call.options(Options), call.args
    model = read_model(hmmdefs, [options.htk_macros] * bool(options.htk_macros), hmm_list)
    assert isinstance(model, HtkModel)  # a Kaldi model takes no list
    pronunciations = read_dictionary(dictionary)
    with naming(hmmdefs):
        hmms = entries_of(model)
    context = options.context or HmmNames(hmms).context_for([p.phones for p in pronunciations])
    lexicon = Lexicon(pronunciations, hmms, context)
    if lexicon.left_out:
        examples = ", ".join(f"{p.word} ({' '.join(p.phones)})" for p in lexicon.left_out[:5])
        lack = f"{hmm_list} lacks HMMs for {len(lexicon.left_out)} pronunciations of {dictionary}"
        if len(lexicon.left_out) == len(pronunciations) or not lexicon.phones:
            raise InputError(f"{lack}, such as {examples}")
        log.warning(f"{lack}, which are left out: {examples}")
    with naming(hmmdefs):
        converted, tree = kaldi_model(model, lexicon.phones)
    with naming(dictionary):
        files = {f"lang/{name}": data for name, data in lang_files(lexicon, pronunciations)}
    files |= {
        "lang/topo": format_topology(converted.transitions.topology),
        "phones.txt": files["lang/phones.txt"],
        "cmvn_opts": b"--norm-means=false\n",  # the features are scored as they are
        "delta_opts": b"--delta-order=0\n",
        _MARK: f"{model.kind}\n".encode(),
        "tree": tree,
        "final.mdl": format_kaldi_model(converted, binary=True),
    }
    paths = [os.path.join(directory, name) for name in files]
    if not os.path.exists(os.path.join(directory, _MARK)) and (
        taken := list(filter(os.path.lexists, paths))
    ):
        raise OptionError(f"{taken[-1]} exists, and would be lost; name a new directory")
    overwrite_guard.claim(paths, None).release()
    with StagedFolder(directory) as folder:
        for name, data in files.items():
            folder.put(name, data)
    log.info(
        f"Wrote {converted.gmms.num_pdfs} pdfs and {len(lexicon.phones)} phones, with "
        f"--context={context}, for features of the kind {model.kind}"
    )
    return 0


tool = Tool("convert-htk-model", USAGE, options=[Options], num_args=4)


def main(argv: Sequence[str]) -> int:
    return tool.run(argv, _body)
