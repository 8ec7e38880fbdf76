"""Files of the speech mask's weights: what is wrong with one is said, with its name."""

import pickle
import struct

import numpy as np
import pytest
from mask_equations import random_body, sealed
from signals import babbling
from support import ROOT, run

from kaldi_voicing import OptionError, compute

FEATURE = "band-mask"
BODY = random_body()
GOOD = sealed(BODY)
BAD = {
    "empty": (b"", "not a speech mask's weights"),
    "pickle": (pickle.dumps({"weights": [1.0]}), "not a speech mask's weights"),
    "magic alone": (GOOD[:10], "cut short"),
    "later": (sealed(BODY, version=4), "has version 4; this release reads up to version 3"),
    "cut": (GOOD[:-4], "damaged or cut short"),
    "longer": (GOOD + b"\n", "damaged"),
    "too few weights": (sealed(BODY[:-4]), "cut short"),
    "too many weights": (sealed(BODY + bytes(4)), "goes on after its last weight"),
    "nan": (sealed(BODY[:-4] + struct.pack("<f", np.nan)), "NaN or infinite"),
    "inputs": (sealed(random_body(inputs=118)), "number of inputs is 118"),
    "width": (sealed(random_body(width=24)), "width is 24"),
    "huge": (sealed(BODY[:8] + struct.pack("<I", 1 << 31) + BODY[12:]), "rectifiers is 2147483648"),
    "no blocks": (sealed(random_body(reaches=())), "number of blocks is 0"),
    "late": (sealed(random_body(reaches=(5, 5))), "looks 10 ticks ahead"),
    "exponent": (sealed(random_body(exponent=0)), "exponent is 0"),
}


def masked(path, content):
    path.write_bytes(content)
    return compute(babbling(0.5), 8000, FEATURE, mask_weights=str(path))


@pytest.mark.parametrize("case", BAD)
def test_a_bad_file_is_named_with_the_cause(tmp_path, case):
    content, cause = BAD[case]
    with pytest.raises(OptionError, match=rf"^--mask-weights=.*bad\.bin: .*{cause}"):
        masked(tmp_path / "bad.bin", content)


def test_any_changed_bit_is_noticed(tmp_path):
    random = np.random.default_rng(0)
    for place in [*range(48), *random.integers(len(GOOD), size=50)]:
        content = bytearray(GOOD)
        content[place] ^= 1 << random.integers(8)
        with pytest.raises(OptionError, match=r"bad\.bin"):
            masked(tmp_path / "bad.bin", content)


def test_weights_that_overflow_still_give_gains(tmp_path):
    weights = np.frombuffer(BODY[32:], "<f4") * np.float32(1e30)
    gains = masked(tmp_path / "huge.bin", sealed(BODY[:32] + weights.astype("<f4").tobytes()))
    assert ((gains >= 0) & (gains <= 1)).all()


@pytest.mark.parametrize("content, cause", [(GOOD[:999], "damaged"), (None, "No such file")])
def test_the_tool_says_so_in_one_line(tmp_path, content, cause):
    path = tmp_path / "bad.bin"
    if content:
        path.write_bytes(content)
    table = f"a {ROOT / 'egs/demo/synthetic.wav'}\n".encode()
    flags = f"--features={FEATURE}", f"--mask-weights={path}"
    done = run("compute-voicing-feats", *flags, "scp:-", "ark:-", input=table, status=255)
    (line,) = (line for line in done.stderr.splitlines() if cause in line)
    assert line.startswith("ERROR") and str(path) in line
