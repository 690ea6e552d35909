"""ETSI's analysis on Kaldi's tables, which FrontEnd does not read.

Usage: python etsi.py [options] WAV_RSPECIFIER FEATS_WSPECIFIER
"""

import sys

from frontend import Extractor, write_features
from frontend._formats.kaldi.syntax import parse_flags
from frontend._formats.kaldi.waves import open_waves
from frontend._options import by_name, enhancement
from frontend._plan.analyses import etsi

if __name__ == "__main__":
    *flags, source, target = sys.argv[1:]
    options = parse_flags(flags, by_name((*etsi.OPTIONS, *enhancement.OPTIONS)))
    extractor = Extractor("etsi", scale="int16", **options)
    with open_waves(source) as waves:
        write_features(target, ((key, extractor(w.samples[:, 0], key=key)) for key, w in waves))
