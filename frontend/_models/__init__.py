"""Trained weights, and their files."""
