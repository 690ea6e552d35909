"""HTK's config syntax, file formats and error numbers."""
