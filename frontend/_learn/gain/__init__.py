"""Training of the learned gain. Only network.py and training.py need torch."""
