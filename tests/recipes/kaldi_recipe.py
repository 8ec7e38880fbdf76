"""A Kaldi recipe in a temporary directory, with the voicing steps linked in."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import need_binaries

from kaldi_voicing.formats import TableWriter, read_table
from kaldi_voicing.tools.link_voicing_steps import link_steps


class Recipe:
    def __init__(self, root):
        stock = Path(os.environ.get("KALDI_ROOT", "")) / "egs" / "wsj" / "s5"
        if not (stock / "utils").is_dir():
            pytest.skip("needs KALDI_ROOT")
        need_binaries("compute-mfcc-feats", "latgen-faster-mapped", "lattice-best-path")
        self.root = root
        for name in "steps", "utils":
            (root / name).symlink_to(stock / name)
        link_steps(root)
        path = shlex.quote(f"{root / 'utils'}:{Path(sys.executable).parent}:{os.environ['PATH']}")
        self.write("path.sh", f"export LC_ALL=C PATH={path}")

    def write(self, name, *lines):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text("".join(f"{line}\n" for line in lines))

    def text(self, name):
        return (self.root / name).read_text()

    def data(self, name, recordings, segments=()):
        """Write a data directory. A key is `<speaker>-<anything>`."""
        self.write(f"{name}/wav.scp", *(f"{key} {path}" for key, path in recordings.items()))
        if segments:
            self.write(f"{name}/segments", *segments)
        keys = [line.split()[0] for line in segments or recordings]
        self.write(f"{name}/utt2spk", *(f"{key} {key.split('-')[0]}" for key in keys))
        self.sh(f"utils/utt2spk_to_spk2utt.pl {name}/utt2spk >{name}/spk2utt")

    def sh(self, script, ok=True):
        """Run shell commands, and return what they print on either stream."""
        done = subprocess.run(
            ["bash", "-ec", f". ./path.sh\n{script}"],
            cwd=self.root,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )
        assert (done.returncode == 0) == ok, done.stdout
        return done.stdout

    def matrices(self, scp):
        """Read a table through Kaldi's own code."""
        self.sh(f"copy-feats scp:{scp} ark:read.ark")
        return dict(read_table(f"ark:{self.root / 'read.ark'}"))

    def write_matrices(self, name, matrices):
        stem = self.root / name
        with TableWriter(f"ark,scp:{stem}.ark,{stem}.scp") as writer:
            for key, matrix in matrices.items():
                writer.write(key, np.float32(matrix))
