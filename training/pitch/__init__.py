"""Train the pitch tracker. docs/development/training.md has the commands."""
