"""Train the speech mask. docs/networks.md has the commands."""
