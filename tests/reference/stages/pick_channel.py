"""One of the channels."""

SETTINGS = {"channel": 1}


def run(samples, rate, settings):
    return samples[:, [settings["channel"]]]
