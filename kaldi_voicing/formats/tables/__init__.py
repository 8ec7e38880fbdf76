"""Tables of keyed entries: `ark:`, `scp:` and `htk:`."""
