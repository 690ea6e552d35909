"""A float64 twin of each audio stage: run(samples, rate, settings), on samples x channels.

A twin that the usual array would leave idle has spoil(samples), which makes its input from that.
"""
