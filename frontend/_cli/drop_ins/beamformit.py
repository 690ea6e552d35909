"""BeamformIt's command line, answered by our own beamformer. The audio is not BeamformIt's."""

import os
import re

from frontend._beamformer import Beamformer
from frontend._cli.enhancement_flags import summary
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError, warn
from frontend._formats import contents, guard
from frontend._formats.audio import writing
from frontend._formats.audio.samples import Stream
from frontend._formats.io.sink import write_whole
from frontend._formats.io.source import read_text
from frontend._run import inputs, one_recording
from frontend._run.denoising import Denoising

_USAGE = """Answers to BeamformIt's command line, but computes what `frontend beamform` does.

Usage: frontend BeamformIt -s ID -c CHANNELS --result_dir OUT [--source_dir IN] [--config_file CFG]

Each line of CHANNELS is an ID and its files, relative to IN. The result is OUT/ID.wav.
BeamformIt's settings for its own method are accepted, and have no effect."""
_SHORT = {
    "s": "show_id",
    "c": "channels_file",
    "C": "config_file",
    "i": "source_dir",
    "o": "result_dir",
}
_NEEDED = ("show_id", "channels_file", "result_dir")
# These would change what is read or written, so ignoring them needs a word.
_NOT_DONE = (
    *("uem_file", "do_compute_skew", "do_indiv_channels"),
    *("do_output_residual", "do_output_overlap", "output_second_wav"),
)
_OF_ITS_METHOD = (
    *("scroll_size", "r", "window_size", "w", "nbest_amount", "noise_percent", "min_xcorr"),
    *("delay_variance", "ovl_variance", "delays_margin", "skew_margin", "extra_delays_padding"),
    *("trans_weight_nbest", "trans_weight_multi", "bad_frames_ratio", "ref_adapt_ratio"),
    *("do_optimum_delays", "do_acoustic_modelling", "do_compute_reference", "reference_channel"),
    *("do_noise_threshold", "do_avoid_bad_frames", "do_adapt_weights", "do_delays_padding"),
    *("do_use_uem_file", "do_write_sph_files", "do_signal_quality"),
    *("print_features", "print_level", "full_path"),
)
_KNOWN = (*_SHORT.values(), "output_format", *_NOT_DONE, *_OF_ITS_METHOD)
# The suffix and the samples, by output_format. With 0, they are the input's.
_FORMATS = {
    "0": (None, None),
    "1": ("sph", "PCM_16"),
    "2": ("wav", "PCM_16"),
    "3": ("wav", "FLOAT"),
}
_SIDE_FILES = ("del", "del2", "weat", "ovl")  # Recipes move them, but never read them.
_WHAT_IT_IS = "This is frontend's mask-driven beamformer, not BeamformIt's delay-and-sum"


def run(invocation: Invocation) -> int:
    if {"-h", "--help"} & set(invocation.arguments):
        print(_USAGE)
        return 0
    options = _options(invocation.arguments)
    beamformer = Beamformer(**invocation.built_in)
    settings = beamformer._settings
    invocation.log(f"{_WHAT_IT_IS}. {summary(settings)}")
    for name in _NOT_DONE:
        if options.get(name, "0") not in ("0", ""):
            warn(f"{name} is ignored: all of the audio is beamformed as it is, into one file")

    sources = _sources(options)
    suffix, encoding = _FORMATS[options.get("output_format", "0")]
    stem = f"{options['result_dir']}/{options['show_id']}"
    target = f"{stem}.{suffix or writing.format_of(sources[-1]) or 'wav'}"
    os.makedirs(os.path.dirname(stem), exist_ok=True)
    notes = dict.fromkeys(_SIDE_FILES, "") | {"info": f"{_WHAT_IT_IS}.\n{summary(settings)}\n"}
    guard.check(
        [inputs.files(options["channels_file"], options.get("config_file"), *sources)],
        [guard.file(target, contents.AUDIO), [guard.Place(f"{stem}.{name}") for name in notes]],
    )

    def apply(array: Stream) -> Stream:
        result = Denoising(beamformer).apply(array, log=invocation.log)
        return result._replace(encoding=encoding or result.encoding)

    one_recording.from_files(apply, sources, [target], invocation.log)
    for name, text in notes.items():
        write_whole(f"{stem}.{name}", text.encode())
    return 0


def _options(arguments: list[str]) -> dict[str, str]:
    options, words = {}, iter(arguments)
    for word in words:
        name, equals, value = word.lstrip("-").partition("=")
        found = value if equals else next(words, None)
        if not word.startswith("-") or found is None:
            raise FrontendError(f"expected an option and its value at {word!r}; see --help")
        options[_SHORT.get(name, name)] = found
    if path := options.get("config_file"):
        options = dict(re.findall(r"(?m)^(\w+)[ =]+([^\s#]+)", read_text(path))) | options
    if unknown := options.keys() - _KNOWN:
        raise FrontendError(f"BeamformIt has no option {min(unknown)!r}")
    if (code := options.get("output_format", "0")) not in _FORMATS:
        raise FrontendError(f"output_format is {code!r}, but must be one of {', '.join(_FORMATS)}")
    for name in _NEEDED:
        if not options.get(name):
            raise FrontendError(f"--{name} is needed; see --help")
    return options


def _sources(options: dict[str, str]) -> list[str]:
    path, show = options["channels_file"], options["show_id"]
    rows = (line.split() for line in read_text(path).splitlines())
    names = [name for row in rows if row[:1] == [show] for name in row[1:]]
    if not names:
        raise FrontendError(f"{path} lists no files for {show}")
    folder = options.get("source_dir")
    return [f"{folder}/{name}" if folder else name for name in names]
