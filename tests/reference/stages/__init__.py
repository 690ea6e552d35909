"""A float64 twin of each audio stage: run(samples, rate, settings), on samples x channels."""
