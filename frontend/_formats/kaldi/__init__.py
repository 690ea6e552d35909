"""Kaldi's option syntax, tables and object formats."""
