"""The experiments of the five papers: their systems, recognisers and rows."""
