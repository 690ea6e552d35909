"""Learning from data: Gaussian mixtures, feature mappings, and the tuning of options."""
