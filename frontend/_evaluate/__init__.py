"""Judging features: test audio, noise mixing, error measures and pictures."""
