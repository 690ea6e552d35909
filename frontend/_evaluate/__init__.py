"""Judging features: noise mixing, error measures and pictures."""
