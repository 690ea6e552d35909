"""The mel CNN: its shape, its bands and its weights."""
