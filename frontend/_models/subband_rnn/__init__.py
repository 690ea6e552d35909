"""The subband RNN: its shape and its weights."""
