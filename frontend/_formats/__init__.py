"""Files and streams: audio, Kaldi's and HTK's. None of this loads the core."""
