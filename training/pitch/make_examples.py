"""Put voices in noise, rooms and channels, and write the examples that the tracker learns from.

Directories are searched at any depth for WAV, FLAC and Ogg files, of any sample rate. Synthetic
voices, babble, hum and other synthetic noises are always added.
"""

from __future__ import annotations

from training.common.arguments import make_parser, run
from training.common.examples import write_examples
from training.common.sounds import add_arguments, read_sounds
from training.pitch.examples import COLUMNS, LENGTHS, Examples


def main() -> None:
    parser = make_parser("training.pitch.make_examples", __doc__)
    add_arguments(parser, hours=12, megabytes=243)
    args = parser.parse_args()
    write_examples(args.out, args.hours, LENGTHS, COLUMNS, Examples(read_sounds(args)).draw)


if __name__ == "__main__":
    run(main)
