"""HTK's analysis, config syntax, file formats and error numbers."""
