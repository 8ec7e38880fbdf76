"""Train the speech mask. docs/development/training.md has the commands."""
