"""Branch and bound on the model: exact, and quick for a few robots on open floor."""
