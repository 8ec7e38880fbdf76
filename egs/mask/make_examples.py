"""Mix speech with noise, and write the examples that the speech mask learns from.

Directories are searched at any depth for WAV, FLAC and Ogg files, of any sample rate. Babble and
synthetic noises are always added to the recorded ones.
"""

from __future__ import annotations

from numpy.typing import NDArray

from evaluation.datadir import run
from egs.learning.arguments import make_parser
from egs.learning.examples import seconds_of, write_examples
from egs.learning.sounds import add_arguments, read_sounds
from egs.mask.examples import COLUMNS, LENGTHS, make_example
from egs.mask.mixtures import Mixer


def main() -> None:
    parser = make_parser("egs.mask.make_examples", __doc__)
    add_arguments(parser, hours=40, megabytes=108)
    args = parser.parse_args()
    mixer = Mixer(read_sounds(args))

    def draw(frames: int) -> NDArray:
        return make_example(mixer.draw(seconds_of(frames)))

    write_examples(args.out, args.hours, LENGTHS, COLUMNS, draw)


if __name__ == "__main__":
    run(main)
