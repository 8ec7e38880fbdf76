"""Train the speech mask. docs/research/training-the-networks.md has the commands."""
