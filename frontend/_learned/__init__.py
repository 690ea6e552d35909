"""The learned gain: its models, and how they are fitted to an analysis. _learn/gain trains them."""
