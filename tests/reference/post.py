"""The steps on features, from their definitions."""

import numpy as np
from scipy.stats import norm, rankdata


def cms(x):
    return x - x.mean(axis=0)


def mvn(x):
    return cms(x) / np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), np.inf)


def heq(x):
    return norm.ppf((rankdata(x, axis=0) - 0.5) / len(x))


def agn(x):
    return np.c_[x[:, 0] - x[:, 0].max(), x[:, 1:]]


def arma(x, order=2):
    out = x.copy()
    for t in range(order, len(x) - order):
        out[t] = (out[t - order : t].sum(axis=0) + x[t : t + order + 1].sum(axis=0)) / (
            2 * order + 1
        )
    return out


def sliding(step, x, window, min_window):
    rows = []
    for t in range(len(x)):
        first = max(0, t - window)
        rows.append(step(x[first : max(t + 1, min_window)])[t - first])
    return np.array(rows)
