"""Transcripts and alignments: HTK's labels, Kaldi's text, CTM and Praat's TextGrids."""
