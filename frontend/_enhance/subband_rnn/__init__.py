"""The network of --suppress=learned2: its shape, its transform and its weights."""
