"""Voicing models and their statistics: versioned files in Kaldi's notation."""

from __future__ import annotations

from kaldi_voicing.formats.models.kaldi_tokens import TokenReader, TokenWriter
from kaldi_voicing.formats.models.own_files import load, read_header, save, start_file
from kaldi_voicing.formats.models.scanner import Path
from kaldi_voicing.models.voicing import Layout, VoicingModel, VoicingStats


def _read_layout(reader: TokenReader) -> Layout:
    reader.token("<Tying>")
    tying = reader.integer()
    reader.token("<Offsets>")
    offsets = reader.integers()
    reader.token("<Signature>")
    return Layout(offsets, tying, reader.vector())


def _write_layout(writer: TokenWriter, layout: Layout) -> None:
    writer.token("<Tying>")
    writer.integer(layout.tying)
    writer.newline()
    writer.token("<Offsets>")
    writer.integers(layout.offsets)
    writer.token("<Signature>")
    writer.array(layout.signature)


def parse_voicing_stats(data: bytes) -> VoicingStats:
    reader = read_header(data, "VoicingStats")
    layout = _read_layout(reader)
    reader.token("<Counts>")
    counts = reader.vector()
    reader.token("<Voiced>")
    voiced = reader.matrix()
    reader.token("</VoicingStats>")
    reader.end()
    return VoicingStats(layout, counts, voiced)


def parse_voicing_model(data: bytes) -> VoicingModel:
    reader = read_header(data, "VoicingModel")
    layout = _read_layout(reader)
    reader.token("<Probabilities>")
    probabilities = reader.matrix()
    reader.token("<PdfProbabilities>")
    pdf_probabilities = reader.matrix()
    reader.token("</VoicingModel>")
    reader.end()
    return VoicingModel(layout, probabilities, pdf_probabilities)


def read_voicing_stats(path: Path) -> VoicingStats:
    """Read what gmm-acc-voicing-stats wrote."""
    return load(path, "VoicingStats", parse_voicing_stats)


def read_voicing_model(path: Path) -> VoicingModel:
    """Read what gmm-est-voicing wrote."""
    return load(path, "VoicingModel", parse_voicing_model)


def write_voicing_stats(path: Path, stats: VoicingStats, binary: bool = True) -> None:
    """Write statistics, in double precision."""
    writer = start_file("VoicingStats", binary)
    _write_layout(writer, stats.layout)
    writer.token("<Counts>")
    writer.array(stats.counts, double=True)
    writer.token("<Voiced>")
    writer.array(stats.voiced, double=True)
    save(path, writer, "VoicingStats")


def write_voicing_model(path: Path, model: VoicingModel, binary: bool = True) -> None:
    """Write a voicing model."""
    writer = start_file("VoicingModel", binary)
    _write_layout(writer, model.layout)
    writer.token("<Probabilities>")
    writer.array(model.probabilities)
    writer.token("<PdfProbabilities>")
    writer.array(model.pdf_probabilities)
    save(path, writer, "VoicingModel")
