"""Trains the mappings that _post/mapping.py applies."""
