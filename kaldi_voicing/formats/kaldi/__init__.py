"""Kaldi's objects, in binary and text: matrices, vectors, numbers and tokens."""
