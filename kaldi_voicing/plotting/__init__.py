"""Pictures of recordings and their features."""
