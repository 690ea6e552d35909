"""The mel CNN: its shape and its weights."""
