"""The search for the values of numeric options."""
