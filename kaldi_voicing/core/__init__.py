"""The calls into the C core: its options, plans and streams."""
