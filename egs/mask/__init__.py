"""Train the speech mask. docs/training-the-networks.md has the commands."""
