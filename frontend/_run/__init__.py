"""Features for lists of utterances: one at a time, and whole corpora in resumable shards."""
