"""Learning from data: a folder for each network, the feature mappings, and tuning."""
