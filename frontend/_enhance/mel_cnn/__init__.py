"""The network of --suppress=learned: its shape, its bands and its weights."""
