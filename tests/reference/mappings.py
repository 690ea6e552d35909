"""Applying a trained mapping, a frame and a component at a time, from the stored arrays."""

import numpy as np
from scipy.special import softmax
from scipy.stats import norm


def posterior(point, weights, means, variances):
    return softmax(np.log(weights) + norm.logpdf(point, means, np.sqrt(variances)).sum(axis=1))


def piecewise_linear(model, inputs):
    """Equations 1 and 6 of Suzuki et al."""
    mixture = model["weights"], model["means"], model["variances"]
    return np.array(
        [
            posterior(z @ model["projection"], *mixture) @ (np.r_[1, z] @ model["transforms"])
            for z in inputs
        ]
    )


def vts(model, y):
    c, alpha = model["cepstra"], model["exponent"]
    inverse, d = np.linalg.pinv(c), len(c)
    quiet = y[np.argsort((y[:, :d] @ inverse.T).sum(axis=1))[: -(-len(y) // 5)]]
    noise_variance = np.maximum(quiet.var(axis=0), 0.01 * model["weights"] @ model["variances"])
    noise_mean = quiet[:, :d].mean(axis=0)

    for _ in range(3):
        means, variances, jacobians = [], [], []
        for mean, variance in zip(model["means"], model["variances"], strict=True):
            ratio = np.exp(alpha * inverse @ (noise_mean - mean[:d]))
            f = c @ np.diag(ratio / (1 + ratio)) @ inverse
            all_f, all_g = np.kron(np.eye(3), f), np.kron(np.eye(3), np.eye(d) - f)
            means.append(np.r_[mean[:d] + c @ np.log(1 + ratio) / alpha, (all_g @ mean)[d:]])
            variances.append(np.diag(all_g * variance @ all_g.T + all_f * noise_variance @ all_f.T))
            jacobians.append(f)
        gamma = np.array(
            [
                posterior(frame, model["weights"], np.array(means), np.array(variances))
                for frame in y
            ]
        )

        curvature, gradient = np.diag(1 / noise_variance[:d]), 0
        for p, f, mean, variance in zip(gamma.T, jacobians, means, variances, strict=True):
            curvature = curvature + p.sum() * f.T / variance[:d] @ f
            gradient = gradient + f.T / variance[:d] @ (p @ (y - mean)[:, :d])
        noise_mean = noise_mean + np.linalg.solve(curvature, gradient)
    return y - gamma @ (means - model["means"])
