"""Bytes in and out of files, standard streams and shell commands. It knows no format."""
