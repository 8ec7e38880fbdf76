"""Train the pitch tracker. docs/research/training-the-networks.md has the commands."""
