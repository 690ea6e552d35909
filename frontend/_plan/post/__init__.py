"""Steps on feature matrices: normalisation, smoothing and deltas, offline or streaming."""
