"""Train and tune the pitch tracker. docs/networks.md has the commands."""
