"""Small inputs for the tests of the formats, built without the code under test."""

import shlex
import struct
import subprocess

import numpy as np
from support import command

from kaldi_voicing.formats import TableWriter, read_table


def matrices(count=3, seed=0, cols=5):
    rng = np.random.default_rng(seed)
    return {f"u{i:03d}": rng.normal(size=(10 + i, cols)).astype("f4") for i in range(count)}


def ark_bytes(table):
    return b"".join(
        key.encode() + struct.pack("<6sbibi", b" \0BFM ", 4, len(m), 4, m.shape[1]) + m.tobytes()
        for key, m in table.items()
    )


def htk_bytes(matrix, code=9, period=100000, order=">"):
    header = struct.pack(order + "iihH", len(matrix), period, 4 * matrix.shape[1], code)
    return header + matrix.astype(order + "f4").tobytes()


def wav_bytes(samples, rate=8000, length=None, before=b"", after=b""):
    channels, data = samples.shape[1] if samples.ndim == 2 else 1, samples.astype("<i2").tobytes()
    fields = (b"fmt ", 16, 1, channels, rate, rate * 2 * channels, 2 * channels, 16)
    body = b"WAVE" + before + struct.pack("<4sIHHIIHH", *fields) + before + b"data"
    body += struct.pack("<I", len(data) if length is None else length) + data + after
    return b"RIFF" + struct.pack("<I", len(body) if length is None else length) + body


def sphere_bytes(samples, coding="pcm"):
    header = (
        f"NIST_1A\n   1024\nsample_count -i {len(samples)}\nsample_rate -i 8000\n"
        f"channel_count -i 1\nsample_n_bytes -i 2\nsample_byte_format -s2 10\n"
        f"sample_coding -s{len(coding)} {coding}\nend_head\n"
    )
    return header.encode().ljust(1024) + samples.astype(">i2").tobytes()


def noise(length=4000, seed=0, channels=None):
    shape = length if channels is None else (length, channels)
    return np.random.default_rng(seed).integers(-20000, 20000, shape).astype(np.int16)


def write(wspecifier, table, *args):
    with TableWriter(wspecifier, *args) as writer:
        for key, value in table.items():
            writer.write(key, value)


def read(rspecifier, *args, **kwargs):
    return dict(read_table(rspecifier, *args, **kwargs))


def assert_same(found, expected, **tolerance):
    assert list(found) == list(expected)
    for key, value in expected.items():
        assert np.shape(found[key]) == np.shape(value), key
        np.testing.assert_allclose(found[key], value, **{"rtol": 0, **tolerance}, err_msg=key)


def program(*args, **kwargs):
    """Run another project's program and return its stdout."""
    done = subprocess.run(list(map(str, args)), capture_output=True, timeout=120, **kwargs)
    assert done.returncode == 0, (done.stdout[-500:], done.stderr[-500:])
    return done.stdout


def shell_command(*args):
    return shlex.join(command(*args))
