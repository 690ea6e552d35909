"""Kaldi's analysis, option syntax, tables and object formats."""
