"""Measures of a voice, as voice researchers define them."""
