"""Trains the network of --suppress=learned. Only network.py and training.py need torch."""
