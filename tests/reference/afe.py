"""ETSI's advanced front end, ES 202 050, in float64: a whole signal at a time, rule by rule."""

import math

import numpy as np

EPSILON = math.exp(-10)
HANN = 0.5 - 0.5 * np.cos(2 * np.pi * (np.arange(200) + 0.5) / 200)
HAMMING = 0.54 - 0.46 * np.cos(2 * np.pi * (np.arange(200) + 0.5) / 200)
CENTRES = [0, 1, 2, 3, 4, 5, 7, 8, 10, 12, 14, 16, 18, 20, 23, 26, 29, 32, 36, 39, 44, 48, 53, 58]
CENTRES += [64]
CORNERS = [2, 4, 6, 8, 11, 13, 16, 19, 22, 26, 30, 34, 38, 43, 48, 54, 60, 66, 73, 81, 89, 97, 107]
CORNERS += [117, 128]
TARGETS = [-6.618909, 0.198269, -0.740308, 0.055132, -0.227086, 0.144280, -0.112451, -0.146940]
TARGETS += [-0.327466, 0.134571, 0.027884, -0.114905]
HALF_OF_SPLIT = """
1584 805 -4192 -8985 -5987 2583 4657 -3035 -7004 1542 8969 567 -10924 -3757 12320 7951 -12793 -13048
11923 18793 -9331 -24802 4694 30570 2233 -35439 -11526 38680 23114 -39474 -36701 36999 51797 -30419
-67658 18962 83318 -1927 -97566 -21284 108971 51215 -115837 -88430 116130 133716 -107253 -188497
85497 255795 -44643 -342699 -28185 468096 167799 -696809 -519818 1446093 3562497"""
VELOCITY = np.arange(-4, 5) / 4
ACCELERATION = [1, 0.25, -0.285714, -0.607143, -0.714286, -0.607143, -0.285714, 0.25, 1]


def flog(x):
    return np.log(np.maximum(x, EPSILON))


def moved(a, b, rate):
    return a + rate * (b - a)


def cut(signal, start, count):
    """Signals are zero before their start."""
    return np.concatenate([np.zeros(max(0, -start)), signal[max(0, start) : start + count]])


def paired_power(frame):
    power = np.abs(np.fft.rfft(frame * HANN, 256)) ** 2
    return np.append((power[:128:2] + power[1::2]) / 2, power[128])


BANDS = np.array([np.interp(np.arange(65), CENTRES, row) for row in np.eye(25)])
BANDS /= BANDS.sum(axis=1, keepdims=True)


def impulse_response(gains):
    hertz = np.array([0, 0, *(BANDS[1:-1] @ np.arange(65) * 62.5), 4000, 4000])
    lags = np.arange(-8, 9)
    waves = np.cos(2 * np.pi * np.outer(lags, hertz[1:-1]) / 8000)
    widths = (hertz[2:] - hertz[:-2]) / 8000
    return (0.5 + 0.5 * np.cos(2 * np.pi * lags / 17)) * (waves @ (gains * widths))


class Hangover:
    run = hang = 0

    def is_speech(self, is_loud):
        if is_loud:
            self.run += 1
            return True
        if self.run > 4:
            self.hang = 15
        self.run = 0
        self.hang -= 1
        return self.hang >= 0


class FirstStage:
    def __init__(self):
        self.level, self.hangover, self.noise = 0, Hangover(), np.full(65, EPSILON)
        self.powers, self.clean_sums, self.gains, self.band_gains, self.runs = [], [], [], [], []

    def track(self, n, block, mean):
        energy = 0.5 + 16 * math.log2(1 + block @ block / 64)
        if n < 10:
            self.level = moved(self.level, energy, 1 / n)
        elif energy - self.level < 20:
            self.level = moved(self.level, energy, 0.03 if energy < self.level else 0.01)
        self.level = max(self.level, 80)
        if n <= 4 or not self.hangover.is_speech(energy - self.level > 15):
            self.noise = np.maximum(moved(self.noise, np.sqrt(mean), max(1 / n, 0.01)), EPSILON)

    def finish(self, n, power, clean, gains, band_gains):
        self.powers.append(power)
        self.clean_sums.append(clean.sum())
        self.gains.append(gains)
        self.band_gains.append(band_gains)
        self.runs.append(self.hangover.run)
        return band_gains


class SecondStage:
    def __init__(self, clean_sums):
        self.clean_sums, self.noise = clean_sums, np.full(65, EPSILON)
        self.low, self.share = 0, 0.8

    def track(self, n, block, mean):
        q = self.noise**2
        if n <= 10:
            q = moved(q, mean, 1 / n)
        else:
            q = q * (0.9 + 0.1 * mean / (mean + q) * (1 + 1 / (1 + 0.1 * mean / q)))
        self.noise = np.maximum(np.sqrt(q), EPSILON)

    def finish(self, n, power, clean, gains, band_gains):
        sums = self.clean_sums[n - 1 : n + 2]
        snr = 20 / 3 * math.log10(max(math.prod(sums) / self.noise.sum() ** 3, 1e-5))
        if n < 10:
            self.low = moved(self.low, snr, 1 / n)
        elif snr - self.low < 10:
            self.low = moved(self.low, snr, 0.05 if snr < self.low else 0.01)
        if sums[2] > 100:
            is_noise = snr < self.low + 3.5
            self.share = min(self.share + 0.15, 0.8) if is_noise else max(self.share - 0.3, 0.1)
        return self.share * band_gains + 1 - self.share


def wiener(signal, stage):
    previous, clean, blocks = np.zeros(65), np.zeros(65), [np.empty(0)]
    for t in range(len(signal) // 80 - 2):
        power = paired_power(cut(signal, 80 * t - 20, 200))
        mean, previous = (power + previous) / 2, power
        stage.track(t + 1, cut(signal, 80 * t, 80), mean)
        ratio = np.sqrt(mean) / stage.noise
        prior = 0.98 * clean / stage.noise + 0.02 * np.maximum(ratio - 1, 0)
        refined = np.maximum(prior / (1 + prior) * ratio, 0.079432823)
        gains = refined / (1 + refined)
        clean = gains * np.sqrt(power)
        taps = impulse_response(stage.finish(t + 1, power, clean, gains, BANDS @ gains))
        blocks.append(np.convolve(cut(signal, 80 * t - 8, 96), taps, "valid"))
    return np.concatenate(blocks)


def without_offset(signal):
    result, last = np.empty_like(signal), 0
    for i, step in enumerate(np.diff(signal, prepend=0)):
        result[i] = last = step + 1023 / 1024 * last
    return result


def peaks_of(contour):
    peaks = [int(contour.argmax())]
    while peaks[-1] < 175:
        span = np.arange(peaks[-1] + 25, min(peaks[-1] + 79, 199) + 1)[::-1]
        peaks.append(span[contour[span].argmax()])
    while peaks[0] > 25:
        span = np.arange(max(peaks[0] - 79, 0), peaks[0] - 24)
        peaks.insert(0, span[contour[span].argmax()])
    return peaks


def weighted(frame):
    if frame @ frame < 100:
        return frame
    wide = np.pad(frame, 1, "edge")
    teager = np.floor(np.abs(frame**2 - wide[:-2] * wide[2:]) / 4 + 0.5)
    contour = np.convolve(np.pad(teager, 4, "edge"), np.ones(9), "valid")
    weights = np.full(200, 0.4)
    if contour.any():
        peaks = peaks_of(contour)
        gaps = np.diff(peaks)
        for peak, gap in zip(peaks, [*gaps, gaps[-1]], strict=True):
            weights[max(peak - 4, 0) : peak - 4 + math.ceil(4 * gap / 5)] = 0.6
    return frame * (weights + np.append(weights[1:], weights[-1]))


def mel_filters():
    filters = np.zeros((23, 129))
    for row, a, b, c in zip(filters, CORNERS, CORNERS[1:], CORNERS[2:], strict=False):
        row[a : b + 1] = np.arange(1, b - a + 2) / (b - a + 1)
        row[b + 1 : c + 1] = 1 - np.arange(1, c - b + 1) / (c - b + 1)
    return filters


def split(signal):
    half = np.array(HALF_OF_SPLIT.split(), float) / 2**23
    taps = np.concatenate([half, half[::-1]])
    lower = np.convolve(signal, taps)[: len(signal) : 2]
    upper = np.convolve(signal, taps * (-1) ** np.arange(118))[: len(signal) : 2]
    return lower, upper * (-1) ** np.arange(len(upper))


class UpperHalf:
    CORNERS = (1, 8, 19), (8, 19, 37), (19, 37, 64)

    def __init__(self):
        self.level, self.hangover, self.noise = 0, Hangover(), np.zeros(3)

    def bands(self, n, frame, first_power, spectrum):
        power = paired_power(frame)
        sums = np.array([np.interp(np.arange(65), c, [0, 1, 0]) @ power for c in self.CORNERS])
        energy = math.log(max(sums.sum(), 0.001))
        if n < 10:
            self.level = moved(self.level, energy, 1 / n)
        elif energy - self.level < 1.2:
            self.level = moved(self.level, energy, 0.02 if energy < self.level else 0.005)
        if not self.hangover.is_speech(energy - self.level > 2.2):
            rates = np.where((n < 10) | (sums < self.noise), max(1 / n, 0.01), 0.005)
            self.noise = np.maximum(moved(self.noise, sums, rates), EPSILON)
        subtracted = flog(1.9 * np.maximum(sums - 1.5 * self.noise, 0.1 * sums))
        before = flog([first_power[a : b + 1].sum() for a, b in ((33, 38), (39, 48), (49, 64))])
        after = flog([spectrum[a : b + 1].sum() / 2 for a, b in ((66, 76), (78, 96), (98, 128))])
        borrowed = flog(sums) + math.log(1.9) + np.dot([0.1, 0.2, 0.7], after - before)
        return 0.7 * borrowed + 0.3 * subtracted


def fires(values, least, fall, threshold, *, is_whole_band=False):
    reference, mean, has_risen, result = 0, 0, False, []
    for n, value in enumerate(values, 1):
        if is_whole_band and n == 1:
            reference = value
        if is_whole_band and n < 15:
            mean = 1.1 * (mean * (n - 1) + value) / n
            has_risen |= value / mean > 2.5
        if n < 15 and not has_risen:
            reference = max(reference, value)
        if least * reference < value < 1.5 * reference:
            reference = moved(reference, value, 0.2)
        if value <= fall * reference:
            reference = moved(reference, value, 0.03)
        result.append(value > threshold * reference)
    return np.array(result)


def speech_flags(first, count):
    bands = np.array(first.band_gains)
    low = bands[:, 1:4].mean(axis=1)
    votes = (
        fires(np.array(first.gains)[:, :64].var(axis=1), 0.85, 0.25, 1.65)
        | fires(bands.sum(axis=1) ** 2 - 3, 0.75, 0.5, 1.65, is_whole_band=True)
        | fires(0.75 * low + 0.25 * np.append(0, low[:-1]), 0.75, 0.5, 3.25)
        | (np.array(first.runs) > 4)
    )[4:]
    votes = [*votes, *[False] * (7 - count), *votes[-7:]]
    long, short, span, flags = 0, 0, 23, []
    for j in range(count):
        run = max(map(len, "".join("x" if vote else " " for vote in votes[j : j + 7]).split(" ")))
        if run >= 4:
            long, span = span, 50 if j <= 24 else span
        if run >= 3:
            short = 5
        else:
            long, short = max(long - 1, 0), max(short - 1, 0)
        flags.append(long > 0 or short > 0)
    return flags


def terminal(samples, rate):
    """The static frames, which are c1 to c12, C0 and the log energy; and their speech flags."""
    size = rate // 100
    blocks = np.asarray(samples[: len(samples) // size * size], float).reshape(-1, size)
    silent = int(np.sum(np.cumsum(blocks.any(axis=1)) == 0))
    count = len(blocks) - silent - 6
    rows, flags = [np.zeros(14)] * silent, [False] * silent
    if count <= 0:
        return np.reshape(rows, (-1, 14)), np.array(flags, bool)
    signal = blocks[silent:].ravel()
    signal, upper = split(signal) if rate == 16000 else (signal, None)
    first = FirstStage()
    once = wiener(signal, first)
    denoised = without_offset(wiener(once, SecondStage(first.clean_sums)))

    filters, upper_half, bias = mel_filters(), UpperHalf(), np.zeros(12)
    for j in range(count):
        frame = weighted(cut(denoised, 80 * j, 200))
        energy = frame @ frame
        emphasised = frame - 0.9 * np.append(cut(denoised, 80 * j - 1, 1), frame[:-1])
        spectrum = np.abs(np.fft.rfft(emphasised * HAMMING, 256)) ** 2
        bands = flog(filters @ spectrum)
        if upper is not None:
            high = upper_half.bands(j + 1, cut(upper, 80 * j, 200), first.powers[j], spectrum)
            bands = np.append(bands, high)
            bands[22:24] = 0.8 * bands[22:24] + 0.2 * bands[23:21:-1]
            energy += np.exp(bands[23:]).sum() / 1.9
        log_energy = math.log(max(energy, math.exp(-50)))
        angles = np.pi * np.outer(np.arange(13), np.arange(len(bands)) + 0.5) / len(bands)
        cepstra = np.cos(angles) @ bands
        equalised = cepstra[1:] - bias
        bias = bias + 9 / 1024 * np.clip(log_energy - 211 / 64, 0, 1) * (equalised - TARGETS)
        rows.append([*equalised, cepstra[0], log_energy])
    return np.array(rows), np.array(flags + speech_flags(first, count))


def server(statics):
    """39 columns, for all but the first and last four frames."""
    rows = np.column_stack([statics[:, :12], 0.6 * statics[:, 12] / 23 + 0.4 * statics[:, 13]])
    windows = [rows[j - 4 : j + 5] for j in range(4, len(rows) - 4)]
    return np.reshape([[w[4], VELOCITY @ w, ACCELERATION @ w] for w in windows], (-1, 39))
