"""ETSI's two front ends on Kaldi's tables, which FrontEnd and AdvFrontEnd do not read.

Usage: python etsi.py etsi|afe [options] WAV_RSPECIFIER FEATS_WSPECIFIER
"""

import sys

from frontend import Extractor, write_features
from frontend._formats.kaldi.syntax import parse_flags
from frontend._formats.kaldi.waves import open_waves
from frontend._options import by_name, enhancement
from frontend._plan.analyses import registry

if __name__ == "__main__":
    kind, *flags, source, target = sys.argv[1:]
    options = parse_flags(flags, by_name((*registry.options(kind, {}), *enhancement.OPTIONS)))
    extractor = Extractor(kind, scale="int16", **options)
    with open_waves(source) as waves:
        write_features(target, ((key, extractor(w.samples[:, 0], key=key)) for key, w in waves))
