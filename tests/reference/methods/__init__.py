"""One module per method. `log_gain(spectra, **options)` gives frames x bands, as gains in power."""
