"""A trained mapping from noisy features to clean ones."""
