"""Train and tune the pitch tracker. docs/training-the-networks.md has the commands."""
