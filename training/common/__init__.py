"""What the recipes of the speech mask and of the pitch tracker share."""
