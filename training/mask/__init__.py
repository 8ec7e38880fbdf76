"""Train speech mask 2. docs/training-the-networks.md has the commands."""
