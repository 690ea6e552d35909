"""Each tool's analysis: its options in, a setting of the engine out."""
