"""Train the speech mask and the pitch tracker. docs/research/training-the-networks.md has the
commands."""
