"""Thomson and Chengalvarayan's recogniser: head-body-tail models, and minimum string error."""

from __future__ import annotations

import dataclasses
import shutil
import tempfile
from pathlib import Path

from evaluation.datadir import parse_map, read_map, write_map
from evaluation.yardstick import word_training
from evaluation.yardstick.bench import Bench, Decoder, Hypotheses
from evaluation.yardstick.conditions import Passes
from evaluation.yardstick.features import Features
from evaluation.yardstick.kaldi import Recipe
from evaluation.yardstick.language import Language
from evaluation.yardstick.lattices import make_graph
from evaluation.yardstick.sets import Corpus
from evaluation.yardstick.systems import RATE, System, ours
from evaluation.yardstick.tuning import Axis, Setting
from evaluation.yardstick.word_models import word_phones

CEPSTRA = 12  # `lpcc` has the log energy after them, of which only the deltas are used
STATES = {"H": 3, "B": 4, "T": 3, "L": 1}  # by a phone's last letter: head, body, tail, SIL
SCALE = 0.1
# Penalties and beams are log-likelihoods, before that scale.
BEAM = 150
TRAINING_PENALTY = 40
WORD_COST = 30  # that a word of a loop of ten has in the graph, with its optional silence
PENALTY = Axis("penalty", (-20, 0, 20, 40, 65, 100, 150), 40)
EPOCHS = Axis("epochs", (1, 2, 3, 6, 9, 12, 18, 24), 3)
STEP = Axis("step", (0.1, 0.3, 1), 0.3)
EPOCHS_PER_DECODING = 3

_FLAT_START = (
    *("--nj", 1, "--num-iters", 7, "--max-iter-inc", 4, "--totgauss", 250),
    *("--realign-iters", "1 2 3 5"),
)
_TRIPHONES = (
    *("--cmvn-opts", "--norm-means=false", "--delta-opts", "--delta-order=0"),
    *("--num-iters", 11, "--max-iter-inc", 6, "--realign-iters", "", 150, 1200),
)


def topology(numbers: dict[str, str]) -> str:
    """Return Kaldi's `topo` for phones with these numbers."""
    lines = ["<Topology>"]
    for letter, states in STATES.items():
        phones = " ".join(number for phone, number in numbers.items() if phone.endswith(letter))
        lines.append(f"<TopologyEntry> <ForPhones> {phones} </ForPhones>")
        for n in range(states):
            moves = f"<Transition> {n} 0.75 <Transition> {n + 1} 0.25"
            lines.append(f"<State> {n} <PdfClass> {n} {moves} </State>")
        lines.append(f"<State> {states} </State> </TopologyEntry>")
    return "\n".join([*lines, "</Topology>", ""])


def _align(bench: Bench, corpus: Corpus) -> Path:
    """Return monophones of the clean speech in `mono`, and its alignments in `exp`."""
    words = word_phones(bench, corpus).items()
    lexicon = {(word, f"{phone}H {phone}B {phone}T") for phone, word in words}
    lang = Language(f"{corpus.name}-hbt", lambda _: lexicon, topology=topology).prepare(bench)
    lpcc = bench.features(ours(f"{RATE} --features=lpcc"), bench.audio(corpus, "train"))

    def build(directory: Path) -> None:
        recipe = Recipe.create(directory, lpcc.directory, lang)
        text = read_map(lpcc.directory / "text")
        write_map(directory / "data/text", word_training.between_silences(text))
        recipe.run("steps/train_mono.sh", *_FLAT_START, "data", "lang", "mono")
        write_map(directory / "data/text", text)
        shutil.rmtree(directory / "data/split1")
        recipe.run(
            *("steps/align_si.sh", "--nj", 1, "--boost-silence", word_training.SILENCE_BOOST),
            *("--beam", 20, "--retry-beam", 100, "data", "lang", "mono", "exp"),
        )

    inputs = lang.name, lpcc.digest, _FLAT_START
    return bench.cache.entry(f"models/{corpus.name}-hbt-alignments", inputs, build)


def _unbiased(bench: Bench, aligned: Path, features: Features) -> Path:
    """Return the scp of the features after signal bias removal, without the static energy."""

    def build(directory: Path) -> None:
        recipe = Recipe(directory)
        tables = f"scp:{features.directory}/feats.scp", "ark:whole.ark"
        codebook = aligned / "mono/final.mdl"
        recipe.run("remove-signal-bias", f"--num-cepstra={CEPSTRA}", codebook, *tables)
        kept = f"0-{CEPSTRA - 1},{CEPSTRA + 1}-{features.columns - 1}"
        recipe.run("select-feats", kept, tables[1], f"ark,scp:{directory}/feats.ark,feats.scp")
        (directory / "whole.ark").unlink()

    inputs = aligned.name, features.digest
    return bench.cache.entry(f"features/{features.audio.label}-sbr", inputs, build) / "feats.scp"


def _penalised_graph(bench: Bench, model: Path, penalty: float) -> Path:
    def build(directory: Path) -> None:
        numbers = read_map(model / "lang/words.txt").values()
        arcs = (f"0 0 {n} {n} {SCALE * penalty}\n" for n in sorted(map(int, numbers)) if n)
        (directory / "penalty.txt").write_text("".join([*arcs, "0\n"]))
        recipe = Recipe(directory)
        recipe.run("fstcompile", "penalty.txt", "penalty.fst")
        recipe.run("fstcompose", make_graph(bench, model) / "HCLG.fst", "penalty.fst", "HCLG.fst")

    return bench.cache.entry(f"graphs/{model.name}-penalty", penalty, build) / "HCLG.fst"


def _find_strings(bench: Bench, start: Path, model: Path) -> Path:
    """Align the training strings, and find their competitors."""

    def build(directory: Path) -> None:
        recipe = Recipe(directory)
        frames, scale = f"scp:{start}/data/feats.scp", f"--acoustic-scale={SCALE}"
        recipe.run(
            *("gmm-align-compiled", scale, "--self-loop-scale=0.1", "--beam=30"),
            *("--retry-beam=100", model, f"ark:gunzip -c {start}/exp/fsts.1.gz |", frames),
            "ark:ali",
        )
        # Without the limit on memory, determinising a noisy string's lattice can take minutes.
        recipe.run(
            *("gmm-latgen-faster", scale, "--beam=17", "--lattice-beam=10", "--min-active=0"),
            *("--phone-determinize=false", "--max-mem=300000", model),
            *(_penalised_graph(bench, start, TRAINING_PENALTY), frames, "ark:lattices"),
        )
        recipe.run("lattice-to-nbest", scale, "--n=5", "ark:lattices", "ark:nbest")
        recipe.run("nbest-to-linear", "ark:nbest", "ark:nbest.ali", "ark:nbest.words")

    return bench.cache.entry("models/competitors", (start.name, model), build)


def _descend(bench: Bench, start: Path, epochs: int, step: float) -> Path:
    """Return the model after some epochs of minimum string error training."""
    if not epochs:
        return start / "exp/final.mdl"

    def build(directory: Path) -> None:
        recipe, done = Recipe.create(directory), epochs - 1
        decoded = _descend(bench, start, done - done % EPOCHS_PER_DECODING, step)
        strings = _find_strings(bench, start, decoded)
        recipe.run(
            *("gmm-train-mse", f"--word-penalty={WORD_COST + TRAINING_PENALTY}"),
            *(f"--learning-rate={step}", _descend(bench, start, done, step)),
            f"scp:utils/shuffle_list.pl --srand {done} {start}/data/feats.scp |",
            f"ark:{strings}/ali",
            f"ark:utils/sym2int.pl -f 2- {start}/lang/words.txt {start}/data/text |",
            *(f"ark:{strings}/nbest.ali", f"ark:{strings}/nbest.words", "final.mdl"),
        )

    return bench.cache.entry("models/mse", (start.name, epochs, step), build) / "final.mdl"


@dataclasses.dataclass(frozen=True)
class StringModels:
    """For front ends that start with `lpcc` and have their deltas. A tree ties the contexts."""

    training: Passes
    discriminative: bool = False

    def supports(self, system: System) -> bool:
        """A system can be run if its command gives the whole vector."""
        whole = system.normalisation == "none" and system.delta_order == 0
        return whole and not system.masks_likelihoods

    def decoder(self, bench: Bench, corpus: Corpus, system: System, split: str) -> Decoder:
        """Return a decoder whose weights are a word penalty, and the training's step and epochs."""
        aligned, mixed = _align(bench, corpus), bench.audio(corpus, "train", self.training)
        training = bench.features(system.training_command, mixed)
        features = bench.features_like(training, system.command, bench.audio(corpus, split))

        def train(directory: Path) -> None:
            recipe = Recipe.create(directory, training.directory, aligned)
            shutil.copy(_unbiased(bench, aligned, training), directory / "data")
            recipe.run("steps/compute_cmvn_stats.sh", "--fake", "data")
            clean = word_training.read_alignments(recipe, aligned / "exp")
            alignments = mixed.inherit(bench.audio(corpus, "train"), clean)
            word_training.write_alignments(directory / "ali", alignments)
            for name in "final.mdl", "tree":
                recipe.link(f"ali/{name}", aligned / "exp" / name)
            recipe.run("steps/train_deltas.sh", *_TRIPHONES, "data", "lang", "ali", "exp")

        taught = aligned.name, training.digest, _TRIPHONES
        start = bench.cache.entry(f"models/{corpus.name}-hbt", taught, train)

        def decode(setting: Setting) -> Hypotheses:
            model = _descend(bench, start, int(setting.get("epochs", 0)), setting.get("step", 0))
            penalty = setting["penalty"]
            with tempfile.TemporaryDirectory(dir=start) as scratch:
                recipe, heard = Recipe(start), Path(scratch, "words")
                recipe.run(
                    *("gmm-decode-faster", f"--acoustic-scale={SCALE}", "--min-active=0"),
                    *(f"--beam={SCALE * (BEAM + abs(penalty))}", model),
                    _penalised_graph(bench, start, penalty),
                    *(f"scp:{_unbiased(bench, aligned, features)}", f"ark,t:{heard}"),
                )
                words = recipe.output("utils/int2sym.pl", "-f", "2-", "lang/words.txt", heard)
            return parse_map(words, heard)

        axes = (EPOCHS, STEP, PENALTY) if self.discriminative else (PENALTY,)
        return Decoder((start.name, features.digest), axes, decode)
