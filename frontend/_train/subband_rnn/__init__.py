"""Training of the subband RNN."""
