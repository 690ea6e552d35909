"""The subband RNN, which takes audio and gives audio."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.special import expit

import frontend

from ..stages import remove_offset
from ..synthesis import cut, overlap_add

FOLDER = Path(frontend.__file__).parent / "_models" / "subband_rnn"
WIDTHS = [1] * 80 + [2] * 24 + [4] * 8 + [5] * 8 + [7] * 8
HOPS = {8000: 128, 11025: 175, 16000: 256, 22050: 350, 44100: 700, 48000: 768}
# How far the levels run ahead, and each block's two other frames.
LOOKAHEAD = 16, [(-1, 1), (-2, 2), (-4, 4), (-8, 8), (-2, 1)]
LIVE_PRESETS = ("live", "voice-live", "near", "detector-live")
LIVE = 0, [(-1, 1), (-2, -1), (-4, -2), (-8, -3), (-2, -1)]


def voice(samples, rate, preset, layer="voice"):
    """The probability of one in each frame, or under near of a distant one."""
    frames, times, _, _, log_odds = listen(samples, rate, preset)
    probabilities = np.zeros(len(frames))
    probabilities[times] = expit(log_odds[layer])
    return probabilities


def listen(samples, rate, preset):
    """The frames, which of them sound, the bands, and the network's outputs for those."""
    hop = HOPS[rate]
    frames = cut(samples, 2 * hop, hop)
    times = np.flatnonzero(np.ptp(frames, axis=1))  # Those that are not digital silence.
    dft = np.fft.rfft(frames * sine_window(hop))
    starts = np.cumsum([0, *WIDTHS])
    bands = [slice(a, min(b, hop)) for a, b in pairwise(starts) if a < hop]
    power = np.array([np.mean(np.abs(dft[times, band]) ** 2, axis=1) for band in bands]).T

    path = FOLDER / f"{preset}.npz"
    weights = {name: array.astype(np.float64) for name, array in np.load(path).items()}
    ahead, taps = LIVE if preset in LIVE_PRESETS else LOOKAHEAD
    gains, log_odds = network(weights, views(power, times, ahead), times, taps)
    return frames, times, bands, gains[:, : len(bands)], log_odds


def sine_window(hop):
    return np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop))


def denoise(samples, rate, preset):
    """With that preset's weights, and no noise kept."""
    if preset in ("voice", "voice-live", "near"):
        samples = remove_offset.run(samples[:, None], rate, {})[:, 0]
    hop, window = HOPS[rate], sine_window(HOPS[rate])
    frames, times, bands, band_gains, _ = listen(samples, rate, preset)
    dft = np.fft.rfft(frames * window)
    gains = np.ones(dft.shape)
    gains[times] = band_gains[:, -8:].mean(axis=1, keepdims=True)
    for band, gain in zip(bands, band_gains.T, strict=True):
        gains[times, band] = gain[:, None]
    if hop > 256:
        gains[times, 256:] = above_8_khz(np.abs(dft[times]) ** 2, band_gains)

    result = overlap_add(np.fft.irfft(gains * dft), window, hop, len(samples))
    for start in range(0, len(samples), hop):
        if not np.ptp(frames[start // hop, hop:]):
            result[start : start + hop] = samples[start : start + hop]
    return result


def above_8_khz(power, band_gains):
    """The gain of each of those bins, from the power of all the bins and the network's gains."""
    starts = np.arange(256, min(power.shape[1] - 8, 768), 8)
    widths = np.diff(starts, append=power.shape[1])
    high = np.add.reduceat(power, starts, axis=1) / widths
    kept = power[:, :256] * np.repeat(band_gains, WIDTHS, axis=1) ** 2
    gains, peak = np.empty_like(high), 0
    for t, observed in enumerate(high):
        level, top = kept[t].mean(), kept[t, 200:].mean()
        peak = max(0.99 * peak, level)
        may_be_speech = (observed < (300 if top > level else 10) * top) & (level >= 1e-3 * peak)
        if t < 2:
            opens_with_speech = level > 0.3 * power[t, :256].mean()
            median = np.sort(observed)[len(observed) // 2]
            smooth, noise = observed, np.where(may_be_speech & opens_with_speech, median, observed)
        smooth = (smooth + observed) / 2
        risen = np.where(may_be_speech, 1.01 * noise, 2 * np.maximum(noise, 1e-6 * peak))
        noise = np.min([0.9 * noise + 0.1 * observed, risen, 4 * smooth], axis=0)
        around = np.pad(noise, 2, "edge")
        is_tone = noise > 10 * np.maximum(around[:-4], around[4:])
        own = np.maximum(np.where(is_tone, 0, 1 - 3 * noise / observed), 0.01)
        gains[t] = np.minimum(own, band_gains[t, -8:].mean())
    return np.repeat(gains, widths, axis=1)


def views(power, times, ahead):
    """Frames x 3 x 128. `times` are the frames' positions, which skip digital silence."""
    power = np.maximum(power, 1e-9 * power.max(axis=1, keepdims=True))
    log_power, levels = np.log(power), []
    for now in range(len(power)):
        if now < 2:
            first, floor, peak = now, np.inf, -np.inf
        ages = now - np.arange(first, now + 1)
        mean = np.average(log_power[first : now + 1], axis=0, weights=0.98**ages)
        smooth = np.average(power[first : now + 1], axis=0, weights=0.6**ages)
        floor = np.minimum(floor + 0.05, np.log(smooth))
        peak = max(peak - 0.05, log_power[now].max())
        levels.append((mean, floor, peak))
    result = np.zeros((len(times), 3, 128))
    for i, (t, x) in enumerate(zip(times, log_power, strict=True)):
        mean, floor, peak = levels[np.searchsorted(times, t + ahead, "right") - 1]
        result[i, :, : len(x)] = 0.4 * (x - mean), 0.3 * (x - floor - 2), 0.25 * (x - peak + 8)
    return result.clip(-5, 5)


def network(weights, views, times, taps):
    """Each band's gain in amplitude, and if the model gives them, the log odds of a voice."""

    def dense(name, x):
        return x.clip(-128, 128) @ weights[name][:-1] + weights[name][-1]

    frames = len(views)
    padded = np.pad(views, ((0, 0), (0, 0), (4, 4)))
    patches = [padded[:, :, 16 * g : 16 * g + 24].reshape(frames, 72) for g in range(8)]
    x = np.stack(patches, axis=1) @ weights["input"][:-1] + weights["input"][-1]
    x += weights["positions"]
    for block, (first, second) in enumerate(taps):
        timeline = np.zeros((times[-1] + 17, 8, 16))  # Negative times wrap into its zeros.
        timeline[times] = x[:, :, :16]
        neighbours = np.pad(x[:, :, 16:32], ((0, 0), (1, 1), (0, 0)))
        summary = np.maximum(0, dense(f"summarise{block}", x[:, :, 48:].reshape(frames, 128)))
        gates, news = np.split(dense(f"remember{block}", x), 2, axis=2)
        memories = [np.zeros((8, 32))]
        for update, new in zip(0.02 + 0.98 * expit(gates), news, strict=True):
            memories.append((1 - update) * memories[-1] + update * new)
        context = [
            x,
            timeline[times + first],
            timeline[times + second],
            neighbours[:, :-2],
            neighbours[:, 2:],
            dense(f"distribute{block}", summary).reshape(frames, 8, 16),
            np.array(memories[1:]),
        ]
        hidden = np.maximum(0, dense(f"expand{block}", np.concatenate(context, axis=2)))
        x = x + dense(f"project{block}", hidden)
    gains = np.ones((frames, 128))
    if "output" in weights:
        offset, *slopes = (
            part.reshape(frames, 128) for part in np.split(dense("output", x), 3, axis=2)
        )
        output = offset + slopes[0] * views[:, 0] + slopes[1] * views[:, 1]
        gains = expit(np.maximum(2 * output, -10))
    if "voice" not in weights:
        return gains, None
    heard = np.maximum(0, dense("listen", x.reshape(frames, 512)))
    last = weights.keys() & {"voice", "distant"}  # These are in floats, and unsaturated.
    return gains, {name: heard @ weights[name][:-1, 0] + weights[name][-1] for name in last}
