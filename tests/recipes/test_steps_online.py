"""link-voicing-steps --replace --masked, and Kaldi's scripts that decode online."""

import numpy as np
import pytest
import soundfile
from kaldi_recipe import Recipe
from support import shared

from kaldi_voicing import AudioMasker
from kaldi_voicing.formats import read_audio_table

# In place of a decoder: keep the audio that it is given.
DECODER = """#!/usr/bin/env bash
wav-copy "${@: -2:1}" "ark:$(mktemp heard/XXXXXX)"
"""
SCRIPTS = {
    "decode.sh": "online2-wav-gmm-latgen-faster",
    "nnet2/decode.sh": "online2-wav-nnet2-latgen-faster",
    "nnet3/decode.sh": "online2-wav-nnet3-latgen-faster",
}


def heard(recipe, script, flags):
    recipe.write(f"utils.bin/{SCRIPTS[script]}", DECODER)
    recipe.write("local/score.sh", "#!/bin/sh", 'ls "$3" >scored')
    recipe.write("path.sh", recipe.text("path.sh"), "PATH=$PWD/utils.bin:$PATH")
    configs = "online_decoding", "online_nnet2_decoding", "online"
    for name in *(f"conf/{n}.conf" for n in configs), "final.mdl", "g/HCLG.fst", "g/words.txt":
        recipe.write(f"exp/{name}")
    recipe.sh(
        f"chmod +x utils.bin/* local/*; mkdir heard; link-voicing-steps --replace {flags}\n"
        f"steps/online/{script} --nj 2 exp/g data/x exp/decode"
    )
    assert not list(recipe.root.glob("exp/decode/masked.*"))
    tables = (read_audio_table(f"ark:{path}") for path in recipe.root.glob("heard/*"))
    return {key: audio.read() for table in tables for key, audio in table}


@pytest.mark.parametrize("segments", [(), ("a-1 a-0 0 1", "b-1 b-0 0.5 2")], ids=["whole", "cut"])
@pytest.mark.parametrize("script", SCRIPTS)
def test_the_decoder_gets_audio_with_the_mask_of_the_features(tmp_path, script, segments):
    recipe, wav = Recipe(tmp_path), shared("reference/kaldi/wav/an406-fcaw-b.wav")
    recipe.data("data/x", {"a-0": wav, "b-0": f"cat {wav} |"}, segments)
    recipe.write("conf/front_end.conf", "--dither=0", "--speech-mask-floor=0.1")
    found = heard(recipe, script, "--masked")
    samples = soundfile.read(wav, dtype="int16")[0]
    cut = {"a-1": samples[:16000], "b-1": samples[8000:32000]}
    wanted = cut if segments else {"a-0": samples, "b-0": samples}
    masker = AudioMasker(speech_mask_for="clean-trained", speech_mask_floor=0.1)
    assert found.keys() == wanted.keys()
    for key, piece in wanted.items():
        np.testing.assert_array_equal(found[key], np.rint(masker.apply(piece, 16000)))
    assert ("segments" in recipe.text("scored")) == bool(segments)


def test_without_masked_the_decoder_gets_the_audio_as_it_is(tmp_path):
    recipe, wav = Recipe(tmp_path), shared("reference/kaldi/wav/an406-fcaw-b.wav")
    recipe.data("data/x", {"a-0": wav, "b-0": wav})
    recipe.sh("link-voicing-steps --replace --masked")
    found = heard(recipe, "nnet3/decode.sh", "")
    np.testing.assert_array_equal(found["a-0"], soundfile.read(wav, dtype="int16")[0])
