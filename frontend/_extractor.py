"""Samples in, features out."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from frontend._arrays import Floats
from frontend._errors import FrontendError
from frontend._formats.audio.samples import Pieces, Samples, Scale, check_rate, check_scale, prepare
from frontend._formats.kaldi.keys import check_text
from frontend._options import Settings, by_name, enhancement, refuse_unknown, spelled_as
from frontend._options.renamed import translated
from frontend._plan.analyses import registry
from frontend._plan.detection import Voice
from frontend._plan.networks import hears_voice
from frontend._plan.pipeline import WITHOUT_BANDS, AnyStream, Pipeline, Use
from frontend._probabilities import Probabilities

_NO_SAMPLES = np.empty(0, np.int16)


class Extractor:
    """Computes one kind of features. It is immutable, pickles, and can be shared between threads.

    ``kind`` is ``"mfcc"``, ``"fbank"``, ``"plp"``, ``"spectrogram"`` or ``"pitch"``. The options
    are those of the commands, with underscores: Kaldi's, with Kaldi's defaults, and the enhancement
    options. ``add_pitch=True`` appends processed pitch to the first four, and takes the options of
    both pitch programs; ``process_pitch=True`` gives it alone. ``"etsi"`` is the front end of
    ES 201 108, and ``"htk"`` takes HTK's settings in lower case; see also ``from_htk_config``.
    ``"afe"`` is the advanced front end of ES 202 050; ``derivatives=True`` adds its server's side.
    ``"whisper"`` is the input of that recogniser, with ``num_mel_bins`` of 80 or 128.

    Integer samples are taken at their type's full scale, and floats as ±1. ``scale="int16"``, here
    or in a call, says that floats are on Kaldi's scale already. Bytes are 16-bit little-endian PCM.
    """

    __module__ = "frontend"  # Pickles then hold the public name, which will not move.

    def __init__(self, kind: str = "mfcc", *, scale: Scale | None = None, **options: Any) -> None:
        check_scale(scale)
        self._scale = scale
        self._options = options
        with spelled_as("keywords"):
            refuse_unknown(options, [*registry.names(kind, options), *by_name(enhancement.OPTIONS)])
            if options.get("post_utt2spk"):
                raise FrontendError("post_utt2spk pools over a list, so only the commands take it")
            self._pipeline = Pipeline(kind, options)

    @classmethod
    def from_htk_config(
        cls, path: str | os.PathLike[str], *, sample_frequency: float | None = None, **options: Any
    ) -> "Extractor":
        """What HCopy computes with this config, enhancement keys included. ``options`` beat them.

        ``sample_frequency`` stands in for a file's header, so SOURCERATE beats it, as in HCopy.
        """
        from frontend._configs import htk_options  # Most runs need none of its imports.

        with spelled_as("keywords"):
            rate = sample_frequency and check_rate(sample_frequency)
            return cls("htk", **htk_options(path, rate, options))

    @classmethod
    def from_kaldi_config(
        cls, path: str | os.PathLike[str], kind: str = "mfcc", **options: Any
    ) -> "Extractor":
        """What the command for this kind computes with ``--config=path``. ``options`` beat it.

        For ``"pitch"``, a config with options of process-kaldi-pitch-feats gives processed pitch.
        """
        from frontend._configs import kaldi_options  # Most runs need none of its imports.

        return cls(kind, **kaldi_options(path, kind, options))

    def __call__(
        self,
        samples: Samples,
        *,
        key: str = "",
        scale: Scale | None = None,
        sample_frequency: float | None = None,
    ) -> Floats:
        """The features of one utterance: float32, frames x dimension.

        ``key`` selects the random numbers that the commands draw for that key.
        ``sample_frequency`` states the audio's own rate; if it differs from the extractor's, then
        ``allow_downsample`` or ``allow_upsample`` must permit resampling.
        """
        stream = self._open(key, scale, sample_frequency)
        array = Pieces().take(samples, last=True)
        if array.ndim == 2 and len(array) == 1:  # Mono audio, as torch's loaders lay it out.
            array = array[0]
        return stream.push(*prepare(array, scale or self._scale), True)["features"]

    def batch(
        self,
        waves: Any,
        lengths: Any = None,
        threads: int = 1,
        *,
        keys: Sequence[str] | None = None,
        scale: Scale | None = None,
        sample_frequency: float | None = None,
    ) -> tuple[Any, Any]:
        """Features, utterances x frames x dimension and padded with zeros, and the frame counts.

        ``waves`` is a list, or padded rows whose ``lengths`` are in samples. Each gives the same
        bits as a call with its key. Tensors give tensors, on their device.
        """
        from frontend import _batch  # Most runs need none of its imports.

        def extract(samples: Samples, key: str) -> Floats:
            return self(samples, key=key, scale=scale, sample_frequency=sample_frequency)

        return _batch.run(extract, self.dimension, waves, lengths, keys, threads)

    def stream(
        self,
        *,
        key: str = "",
        scale: Scale | None = None,
        sample_frequency: float | None = None,
        with_voice: bool = False,
    ) -> "Stream":
        """Starts one utterance. Any chunking gives the same bits as a call with these arguments.

        With ``with_voice``, ``read_voice`` gives the probability of a voice in each frame.
        """
        if with_voice and not self._hears_voice:
            raise FrontendError(
                "with_voice needs a voice preset, and a kind other than pitch and afe"
            )
        core = self._open(key, scale, sample_frequency, "beside" if with_voice else None)
        return Stream(core, scale or self._scale, Probabilities(is_wanted=with_voice))

    def _open(
        self, key: str, scale: Scale | None, rate: float | None, voice: Voice = None
    ) -> AnyStream:
        check_scale(scale)
        check_text(key)
        with spelled_as("keywords"):
            use = Use(None if rate is None else check_rate(rate), voice=voice)
            return self._pipeline.open(key, use)

    @property
    def _hears_voice(self) -> bool:
        return self._pipeline.kind not in WITHOUT_BANDS and hears_voice(self._pipeline.enhancement)

    @property
    def dimension(self) -> int:
        """The number of columns."""
        return self._pipeline.dimension

    @property
    def sample_frequency(self) -> float:
        return self._pipeline.sample_frequency

    @property
    def frame_shift(self) -> float:
        """Seconds from one row to the next."""
        return self._pipeline.seconds_per_frame

    @property
    def delay(self) -> int | None:
        """The most frames by which a stream's rows lag plain features; None if until the flush."""
        return self._pipeline.delay

    @property
    def settings(self) -> Settings:
        """Every option in force. With the kind, they rebuild this extractor."""
        return dict(self._pipeline.settings)

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self._options.items())
        return f"Extractor({self._pipeline.kind!r}{options})"

    def __getstate__(self) -> Settings:
        # Arguments rather than tables, so that a pickle outlives changes to the internals.
        return {"kind": self._pipeline.kind, "scale": self._scale, **self._options}

    def __setstate__(self, arguments: Settings) -> None:
        Extractor.__init__(self, **translated(arguments))


class Stream:
    """One utterance in progress. It comes from ``Extractor.stream``, for one thread at a time."""

    def __init__(self, core: AnyStream, scale: Scale | None, probabilities: Probabilities) -> None:
        self._core, self._probabilities = core, probabilities
        self._pieces = Pieces()
        self._scale = scale

    def push(self, samples: Samples) -> Floats:
        """Takes any number of samples, and returns the rows that have become ready."""
        return self._run(samples, last=False)

    def flush(self) -> Floats:
        """Ends the utterance, and returns the remaining rows."""
        return self._run(_NO_SAMPLES, last=True)

    def read_voice(self) -> Floats:
        """Under ``with_voice``, the probability of a voice in each frame since the last call."""
        return self._probabilities.read()

    def _run(self, samples: Samples, *, last: bool) -> Floats:
        array, factor = prepare(self._pieces.take(samples, last=last), self._scale)
        outputs = self._core.push(array, factor, last)
        self._probabilities.take(outputs)
        return outputs["features"]
