"""Training of the second network."""
