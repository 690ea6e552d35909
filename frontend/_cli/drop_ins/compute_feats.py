"""compute-mfcc-feats, compute-fbank-feats, compute-plp-feats and compute-spectrogram-feats."""

import contextlib
import struct

import numpy as np

from frontend._arrays import Floats
from frontend._cli import command_line
from frontend._cli.enhancement_flags import summary
from frontend._cli.invocation import Invocation
from frontend._cli.tally import Tally
from frontend._errors import FrontendError
from frontend._formats import contents, guard
from frontend._formats.io.source import Bytes
from frontend._formats.kaldi.features import encode_features
from frontend._formats.kaldi.objects import encode_array, encode_number
from frontend._formats.kaldi.specifiers import parse_wspecifier
from frontend._formats.kaldi.waves import open_waves
from frontend._formats.kaldi.writer import TableWriter
from frontend._options import Option, Settings, enhancement, pick, with_defaults
from frontend._plan.analyses import kaldi
from frontend._plan.networks import hears_voice
from frontend._run import extracting, inputs

OUTPUT_OPTIONS = (
    Option("write_utt2dur", str, "", "Write each utterance's duration to this wspecifier"),
    Option("write_vad", str, "", "Under a voice model or mse, write which frames are speech"),
    Option("output_format", str, "kaldi", "Form of the matrices", choices=("kaldi", "htk")),
    extracting.COMPRESS,
)


def run(invocation: Invocation) -> int:
    kind = invocation.name.split("-")[1]
    usage = command_line.Usage(
        f"Computes {kind} features as Kaldi does, with optional noise suppression.",
        "WAV_RSPECIFIER FEATS_WSPECIFIER",
        {
            "Analysis options": kaldi.OPTIONS[kind],
            "Input and output options": (*extracting.OPTIONS, *OUTPUT_OPTIONS),
            "Enhancement options": enhancement.OPTIONS,
        },
        like_kaldi=True,
        first=("preset", "config", "sample_frequency"),
    )
    given, (rspecifier, wspecifier) = command_line.parse(invocation, usage)
    output = with_defaults(OUTPUT_OPTIONS, given)
    as_htk = output["output_format"] == "htk"
    if as_htk and (parse_wspecifier(wspecifier).text or output["compress"]):
        raise FrontendError("--output-format=htk can be neither text nor compressed")
    listens = output["write_vad"] and hears_voice(enhancement.resolve(given))
    work = extracting.Extracting(kind, given, "beside" if listens else None)
    if output["write_vad"] and not (listens or work.extractor._pipeline.detects_speech):
        raise FrontendError(
            "--write-vad needs --suppress=mse, or --preset=voice, voice-live or near"
        )
    invocation.log(summary(pick(enhancement.OPTIONS, work.settings)))

    tally = Tally(invocation)
    tables = (
        (wspecifier, contents.HTK_FEATURES if as_htk else contents.MATRICES),
        (output["write_utt2dur"], contents.NUMBERS),
        (output["write_vad"], contents.VECTORS),
    )
    with contextlib.ExitStack() as stack:
        waves = stack.enter_context(open_waves(rspecifier))
        named = inputs.named(
            (*extracting.OPTIONS, *enhancement.OPTIONS), given, *invocation.configs
        )
        guard.check([inputs.table(waves), named], [guard.table(*table) for table in tables])
        features = stack.enter_context(TableWriter(*tables[0]))
        durations, decisions = (
            stack.enter_context(TableWriter(*table)) if table[0] else None for table in tables[1:]
        )
        for key, matrix, seconds, speech in work.extract(waves, tally.skip):
            if not len(matrix):
                invocation.warning(
                    f"{key}: its {seconds:g} s make no frame, so its matrix is empty"
                )
            if as_htk:
                parts = _encode_htk(matrix, kind, work.settings)
            else:
                parts = encode_features(matrix, text=features.text, compress=output["compress"])
            features.write(key, parts)
            if durations:
                durations.write(key, encode_number(seconds, text=durations.text))
            if decisions and speech is not None:
                decisions.write(key, encode_array(speech.ravel(), text=decisions.text))
            tally.written += 1
            invocation.trace(2, f"Processed features for key {key}")
    return tally.finish()


def _encode_htk(matrix: Floats, kind: str, settings: Settings) -> list[Bytes]:
    """Kaldi's idea of an HTK file: the period is mostly 10 ms, and there is always _E or _0."""
    has_energy = kind in ("mfcc", "fbank") and settings["use_energy"]
    code = {"mfcc": 6, "plp": 11}.get(kind, 7) | (0x40 if has_energy else 0x2000)
    period = 100000
    if kind == "spectrogram":
        period = min(int(np.float32(settings["frame_shift"]) * np.float32(10000)), 2**31 - 1)
    row_bytes = 4 * matrix.shape[1] if len(matrix) else 0
    if row_bytes > 0x7FFF:
        raise FrontendError(f"{matrix.shape[1]} columns are too many for --output-format=htk")
    header = struct.pack(">iiHH", len(matrix), period, row_bytes, code)
    return [header, matrix.astype(np.dtype(">f4")).tobytes()]
