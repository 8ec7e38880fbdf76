"""Put voices in noise, rooms and channels, and write the examples that the tracker learns from.

Directories are searched at any depth for WAV, FLAC and Ogg files, of any sample rate. Synthetic
voices, babble, hum and other synthetic noises are always added.
"""

from __future__ import annotations

from evaluation.datadir import run
from egs.learning.arguments import make_parser
from egs.learning.examples import write_examples
from egs.learning.sounds import add_arguments, read_sounds
from egs.pitch.examples import COLUMNS, LENGTHS, Examples


def main() -> None:
    parser = make_parser("egs.pitch.make_examples", __doc__)
    add_arguments(parser, hours=12, megabytes=243)
    args = parser.parse_args()
    write_examples(args.out, args.hours, LENGTHS, COLUMNS, Examples(read_sounds(args)).draw)


if __name__ == "__main__":
    run(main)
