"""Audio on its way in: arrays, recordings in any format, and folders of them."""
