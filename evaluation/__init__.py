"""Error rates, speed and accuracy, measured beside the peers."""
