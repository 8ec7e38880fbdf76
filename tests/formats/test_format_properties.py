"""Seeded properties: round trips, and the truncation and mutation of every parser's input."""

import random

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from parsers import PARSERS, SIZED, is_accepted
from samples import assert_same, read, write

from kaldi_voicing import VoicingWarning
from kaldi_voicing.formats import OutputOptions

seeded = settings(
    derandomize=True,
    database=None,
    max_examples=40,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
KEYS = st.text(st.characters(min_codepoint=33, categories=("L", "N", "P", "S")), min_size=1)
SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=12)
FINITE = arrays("f4", SHAPES, elements=st.floats(-(2.0**30), 2.0**30, width=32))


@seeded
@given(st.dictionaries(KEYS, arrays("f4", SHAPES), min_size=1, max_size=3), st.booleans())
def test_any_keys_and_values_survive_an_archive(table, as_text):
    write(f"ark,scp,{'t' if as_text else 'b'}:a.ark,a.scp", table)
    for rspecifier in ("ark:a.ark", "scp:a.scp"):
        assert_same(read(rspecifier), table, rtol=1e-6 * as_text, atol=1e-44 * as_text)


@seeded
@given(FINITE, st.sampled_from([(2, 63), (3, 65535), (5, 255)]))
def test_kaldi_compression_errs_by_under_a_step(matrix, case):
    write(
        "ark:a", {"a": matrix}, "matrix", OutputOptions(compress=True, compression_method=case[0])
    )
    step = np.ptp(matrix) / case[1] + 1e-6 * abs(matrix).max() + 1e-30
    assert_same(read("ark:a"), {"a": matrix}, atol=step)


@seeded
@given(
    FINITE, st.booleans(), st.booleans(), st.sampled_from(["big", "little"]), st.integers(1, 10**6)
)
def test_htk_round_trip(matrix, compress, checksum, order, period):
    options = OutputOptions(
        compress, htk_checksum=checksum, htk_output_order=order, htk_period=period
    )
    write("htk:d", {"a": matrix}, "matrix", options)
    step = np.ptp(matrix, axis=0) / 65534 + 1e-6 * abs(matrix).max(axis=0) + 1e-30
    assert (abs(read("htk:d")["a"] - matrix) <= step * compress).all()


@seeded
@given(arrays("i2", array_shapes(min_dims=2, max_dims=2, max_side=5)), st.integers(1, 192000))
def test_wave_round_trip(samples, rate):
    entries = {"a": (samples, rate), "b": (samples[:0], rate), "c": (samples, rate)}
    with pytest.warns(VoicingWarning, match="key b: there are no samples"):
        write("ark:a", entries, "wave")
    table = read("ark:a", "wave")
    assert (table["c"].sample_rate, list(table)) == (rate, ["a", "c"])
    np.testing.assert_array_equal(table["c"].read(samples.shape[1] - 1), samples[:, -1])


@pytest.mark.parametrize("name", SIZED)
def test_every_truncation_is_refused(name):
    data = SIZED[name][1]
    assert [size for size in range(1, len(data) + 1) if is_accepted(name, data[:size])] == [
        len(data)
    ]


@pytest.mark.parametrize("name", PARSERS)
def test_mutations_give_a_value_or_our_error(name):
    rng, valid = random.Random(name), PARSERS[name][1]
    pieces = [
        b"",
        b"\0",
        b"\xff\xff\xff\x7f",
        b"\xff" * 4,
        b"\n",
        b" ",
        b"[",
        b"]",
        b"-",
        b"e999",
        b"9" * 30,
    ]
    assert is_accepted(name, valid)
    for size in range(min(len(valid), 200)):
        is_accepted(name, valid[:size])
    for _ in range(200):
        data = bytearray(valid)
        for _ in range(rng.randint(1, 3)):
            start, piece = (
                rng.randrange(min(len(data), 200) + 1),
                rng.choice([*pieces, rng.randbytes(2)]),
            )
            data[start : start + rng.choice([0, 1, len(piece)])] = piece
        is_accepted(name, bytes(data))
