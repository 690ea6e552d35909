"""Noise suppression: its options, the table of methods, and a folder for each network."""
