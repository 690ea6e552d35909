"""Trains the mappings that _plan/post/mapping.py applies."""
