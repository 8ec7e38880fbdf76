"""Train a speech mask on the examples of make_examples, and write it for --mask-weights."""

from __future__ import annotations

from egs.learning import needs_torch  # noqa: F401

# isort: split
from evaluation.datadir import run
from egs.learning import training
from egs.learning.arguments import between, make_parser
from egs.learning.examples import read_examples
from egs.learning.network import Network, Shape
from egs.learning.weights import Kind, read_weights, write_weights
from egs.mask.examples import BANDS, COLUMNS, ENERGY_INPUTS, INPUTS, LENGTHS
from egs.mask.loss import mask_loss
from kaldi_voicing import OptionError

KIND = Kind(b"KVSPMASK", 1, "band-mask", "mask_weights", BANDS)


def main() -> None:
    parser = make_parser("egs.mask.train", __doc__)
    add = parser.add_argument
    add("--no-voicing", action="store_true", help="leave out the voicing inputs")
    add("--exponent", type=between(0.01, 4), default=1, help="that the core raises the gains to")
    training.add_arguments(parser, steps=9000)
    args = parser.parse_args()
    if args.no_voicing and args.start_from:
        raise OptionError("--start-from keeps its network's inputs; leave out --no-voicing")

    groups = read_examples(args.examples, LENGTHS, COLUMNS)
    training.prepare(args)
    if args.start_from:
        network = read_weights(args.start_from, KIND)
    else:
        network = Network(Shape(ENERGY_INPUTS if args.no_voicing else INPUTS), BANDS)
    training.train(network, mask_loss, groups, args)
    write_weights(args.weights, KIND, network, args.exponent)


if __name__ == "__main__":
    run(main)
