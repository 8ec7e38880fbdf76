"""Train a pitch tracker on the examples of make_examples, and write it for --f0-weights."""

from __future__ import annotations

from training.common import needs_torch  # noqa: F401

# isort: split
from training.common import fitting
from training.common.arguments import make_parser, run
from training.common.examples import read_examples
from training.common.network import Network, Shape
from training.common.weights import Kind, read_weights, write_weights
from training.pitch.examples import COLUMNS, INPUTS, LENGTHS
from training.pitch.loss import OUTPUTS, pitch_loss

KIND = Kind(b"KVF0NETW", 1, "pitch", "f0_weights", OUTPUTS)
SHAPE = Shape(INPUTS, width=64, hidden=64, cells=16, reaches=(1, 2, 3))


def main() -> None:
    parser = make_parser("training.pitch.train", __doc__)
    fitting.add_arguments(parser, steps=4000)
    args = parser.parse_args()
    groups = read_examples(args.examples, LENGTHS, COLUMNS)
    fitting.prepare(args)
    network = read_weights(args.start_from, KIND) if args.start_from else Network(SHAPE, OUTPUTS)
    fitting.train(network, pitch_loss, groups, args)
    write_weights(args.weights, KIND, network)


if __name__ == "__main__":
    run(main)
