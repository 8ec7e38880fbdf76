"""Train the speech mask and the pitch tracker. docs/development/training.md has the commands."""
