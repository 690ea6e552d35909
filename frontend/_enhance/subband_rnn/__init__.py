"""The subband RNN: its shape, its transform and its weights."""
