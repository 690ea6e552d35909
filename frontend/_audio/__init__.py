"""Audio on its way in: arrays, and the file formats that the original tools read."""
