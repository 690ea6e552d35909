"""A command is a source, some work and a sink, under one runner."""
