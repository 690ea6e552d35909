"""Training of the second network. Only examples.py and views.py work without torch."""
