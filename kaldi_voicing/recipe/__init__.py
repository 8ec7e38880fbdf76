"""Changing the steps of a Kaldi recipe, and changing them back."""
