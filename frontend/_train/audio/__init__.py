"""The speech and noise that the networks are trained on."""
