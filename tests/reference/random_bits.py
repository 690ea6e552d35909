"""The counter-based random numbers, in Python's own integers."""

import numpy as np


def mix64(x):
    x = (x + 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def suppressor_bits(frame, counters, seed=0, key=""):
    state = mix64(seed)
    for byte in key.encode():
        state = mix64(state ^ byte)
    high, low = divmod(mix64(state ^ mix64(2 * int(frame) + 1)), 2**32)
    x = (np.asarray(counters, np.uint64) * 0x9E3779B9 + low) % 2**32
    x = ((x ^ x >> 16) * 0x85EBCA6B + high) % 2**32
    x = (x ^ x >> 13) * 0xC2B2AE35 % 2**32
    return (x ^ x >> 16).astype(np.int64)
