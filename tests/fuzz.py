"""Feeds damaged files to every parser that we wrote, under caps on memory and time.

Usage: fuzz.py CASES [SEED [TARGET ...]], in an empty folder. A case may be refused, but may not
raise anything else, warn from inside NumPy, hang, crash, or yield features that are not finite.
"""

import faulthandler
import io
import os
import random
import re
import struct
import sys
import traceback
import warnings
import zipfile
from collections import Counter
from importlib import import_module
from pathlib import Path

import numpy as np

from frontend import (
    Extractor,
    FrontendError,
    FrontendWarning,
    _system,
    read_audio,
    read_features,
    read_htk,
)
from frontend import write_features as write
from frontend._cli import _MODULES
from frontend._cli.invocation import Invocation
from frontend._formats.io import commands
from frontend._formats.kaldi import specifiers
from frontend._models.mel_cnn.model_file import BUILT_IN
from frontend._models.subband_rnn.model_file import built_in

sys.path.append(str(Path(__file__).resolve().parents[1] / "egs"))  # For egs/common.

from support import DATA, noisy_speech, wav_bytes

MEMORY_BYTES, SECONDS_PER_CASE = 3 << 30, 30
SPEECH = noisy_speech(0.2)
WORDS = b"""0 -1 1 2 255 65536 2147483647 4294967296 99999999999999999999 1e-30 1e30 1e999 nan inf
    -0 0.5 0x10 T F true null [] {} [ ] : , ; " ' \\ # = | - ../
    \xc3\xa9 \xef\xbb\xbf \xff\xfe""".split()
FIELDS = [b"\0" * 4, b"\xff" * 4, b"\x7f\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x80\0", b"\0\x80"]
FIELDS += [b"\x7f\xc0\0\0", b"\0\0\xc0\x7f", b"\1\0\0\0", b"\0\0\0\1", b"\n", b"\r", b" ", b"\0"]
KALDI_CONFIG = """--frame-length=25 --frame-shift=10 --num-mel-bins=23 --low-freq=20 --dither=1
--high-freq=-400 --vtln-warp=0.9 --snip-edges=false --cepstral-lifter=22 --sample-frequency=8000
--allow-downsample=true --energy-floor=1 --strength=1 --post=cms,arma:2,deltas:2,heq
""".replace(" ", "\n")
PLP_CONFIG = "--lpc-order=12\n--compress-factor=0.33\n--delta-widths=3,2\n--suppress=lsa\n"
PITCH_CONFIG = """--min-f0=50 --max-f0=400 --soft-min-f0=10 --penalty-factor=0.1 --delta-pitch=0.005
--lowpass-cutoff=1000 --resample-frequency=4000 --nccf-ballast=7000 --lowpass-filter-width=1
--upsample-filter-width=5 --frame-length=25 --frame-shift=10 --snip-edges=false --pitch-scale=2
--normalization-left-context=75 --delta-window=2 --delay=0 --frames-per-chunk=10
""".replace(" ", "\n")
CONTAINERS = ("RF64", "W64", "AIFF", "AU", "CAF", "NIST", "VOC", "FLAC")
HTK_ENHANCEMENT = b"SUPPRESS = mfcc-mmse\nSTRENGTH = 0.8\nHPARM: ESCALE = 0.1\n#include 'more'\n"


def mutate(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice((1, 1, 2, 4))):
        # Headers come first, and matter most.
        at = rng.randrange(1 + min(len(data), rng.choice((24, 64, 400, len(data)))))
        tokens = list(re.finditer(rb"[-+.\w]+", data[:2000]))
        numbers = [token for token in tokens if token[0][-1:].isdigit()]
        match rng.randrange(8):
            case 0:
                data[at : at + 1] = rng.randbytes(1)
            case 1:
                field = rng.choice(FIELDS)
                data[at : at + len(field)] = field
            case 2:
                del data[at : at + rng.choice((1, 4, 40, len(data)))]
            case 3:
                data[at:at] = rng.choice((*WORDS, *FIELDS, data[at : at + 40]))
            case _ if tokens:
                token = rng.choice(rng.choice((numbers, numbers, tokens)) or tokens)
                data[token.start() : token.end()] = rng.choice(WORDS)
    return bytes(data)


def mutate_model(data, rng):
    """Mostly within a member, with a valid checksum, since that alone would catch the rest."""
    if rng.random() < 0.2:
        return mutate(data, rng)
    original, result = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    victim = rng.choice(("header.npy", rng.choice(original.namelist())))
    with zipfile.ZipFile(result, "w") as archive:
        for name in original.namelist():
            member = original.read(name)
            if name == victim == "header.npy":
                text = mutate(np.load(io.BytesIO(member)).tobytes(), rng)
                np.save(buffer := io.BytesIO(), np.frombuffer(text, np.uint8))
                member = buffer.getvalue()
            elif name == victim:
                member = mutate(member, rng)
            archive.writestr(name, member)
    return result.getvalue()


def command(name, *arguments):
    module = import_module(f"frontend._cli.{_MODULES[name]}")
    if module.run(Invocation(name, list(arguments), {})):
        raise FrontendError("refused")


def features_by(name, *arguments):
    command(name, *arguments, "ark:out.ark")
    assert all(np.isfinite(matrix).all() for _, matrix in read_features("ark:out.ark"))


def hcopy(*arguments):
    Path("out.htk").unlink(missing_ok=True)  # If it held audio, every later case would be refused.
    command("HCopy", *arguments, "out.htk")


def archives():
    matrices = {"a": Extractor("fbank")(SPEECH)[:9], "b": np.ones((2, 23))}
    for flags, form in (("", False), (",t", False), ("", "CM"), ("", "CM2"), ("", "CM3")):
        write(f"ark{flags}:seed.ark", matrices, compress=form)
        yield Path("seed.ark").read_bytes()


def parse_specifier():
    text = _system.decode(Path("case").read_bytes())
    parse = specifiers.parse_wspecifier if ",f" in text else specifiers.parse_rspecifier
    specifiers.split_offset(parse(text)[1] or "")


def extract_segments():
    Path("data/segments").write_bytes(Path("case").read_bytes())
    command("extract", "--overwrite", "data", "extracted")


def apply_mapping():
    options = {"dither": 0, "num_ceps": 3, "use_energy": False, "post": "deltas,map:case"}
    assert np.isfinite(Extractor(**options)(SPEECH)).all()


def pitch_from_config():
    assert np.isfinite(Extractor.from_kaldi_config("case", "pitch")(SPEECH)).all()


def apply_gain(preset="robust"):
    assert np.isfinite(Extractor(preset=preset, learned_model="case")(SPEECH)).all()


def targets():
    """By name: well-formed files, and what reads the damaged one from the file `case`."""
    Path("data").mkdir(exist_ok=True)
    for name, text in {
        "wav.scp": "u u.wav\n",
        "data/wav.scp": "u u.wav\n",
        "case.scp": "u case\n",
        "more": "NUMCEPS = 12\n",
        "code.conf": "TARGETKIND = MFCC_E_D\nTARGETRATE = 100000\n",
        "lpc.conf": "TARGETKIND = LPREFC_E_D\n",
        "convert.conf": "TARGETKIND = ANON_D_A\n",
    }.items():
        Path(name).write_text(text)
    Path("u.wav").write_bytes(wav_bytes(SPEECH))
    write("ark:f.ark", {"u": np.ones((9, 5))})
    waves = [wav_bytes(SPEECH / 32768, subtype=s) for s in ("PCM_16", "PCM_24", "FLOAT", "DOUBLE")]
    waves += [wav_bytes(np.c_[SPEECH, SPEECH], format="WAVEX"), wav_bytes(SPEECH, endian="BIG")]

    def files(pattern):
        return [path.read_bytes() for path in sorted(DATA.glob(pattern))]

    def coded_from(form):
        return lambda: hcopy("-C", "code.conf", "-F", form, "case")

    return {
        "archive": (
            [*archives()],
            lambda: features_by("enhance-feats", "--suppress=mfcc-mmse", "--post=mvn", "ark:case"),
        ),
        "info": ([*archives(), *files("htk/out/*.htk")], lambda: command("info", "case")),
        "list": ([b"a f.ark:2\nb f.ark:2[0:3,1:2]\n"], lambda: list(read_features("scp:case"))),
        "specifier": ([b"scp,p,cs:a.scp:12", b"ark,scp,f,t:a.ark,a.scp"], parse_specifier),
        "wav": (waves, lambda: features_by("compute-mfcc-feats", "scp:case.scp")),
        "wav-archive": (
            [b"a " + w + b"b " + w for w in waves],
            lambda: features_by("compute-fbank-feats", "ark,p:case"),
        ),
        "recording": (
            [*files("inputs/[!m]*.???"), *(wav_bytes(SPEECH, format=f) for f in CONTAINERS)],
            lambda: read_audio("case"),
        ),
        "wav-hcopy": (waves, coded_from("WAV")),
        "sphere": (
            [wav_bytes(SPEECH, subtype=s, format="NIST") for s in ("PCM_16", "ULAW")],
            coded_from("NIST"),
        ),
        "sphere-etsi": (
            [wav_bytes(SPEECH, format="NIST")],
            lambda: command("FrontEnd", "case", "out.htk"),
        ),
        "aiff": ([wav_bytes(SPEECH, format="AIFF")], coded_from("AIFF")),
        "sun": ([wav_bytes(SPEECH, subtype="ULAW", format="AU")], coded_from("SUNAU8")),
        "htk-waveform": ([wav_bytes(SPEECH, format="HTK")], coded_from("HTK")),
        "htk-features": (files("htk/out/*.htk"), lambda: hcopy("-C", "convert.conf", "case")),
        "timit": (
            [struct.pack("<4hi", 6, 1, 1, 250, len(SPEECH)) + SPEECH.tobytes()],
            coded_from("TIMIT"),
        ),
        "hlist": (
            files("htk/out/*.htk"),
            lambda: command("HList", "-h", "-t", "-o", "-e", "9", "case[0,-1]"),
        ),
        # With a range, the checksum is not verified, and so does not catch everything first.
        "lpc": (files("htk/out/lp*"), lambda: hcopy("-C", "lpc.conf", "case[0,-1]")),
        "htk-python": (files("htk/out/*.htk"), lambda: read_htk("case")),
        "htk-config": (
            [c + extra for c in files("htk/conf/*") for extra in (b"", HTK_ENHANCEMENT)],
            lambda: hcopy("-C", "case", "-F", "WAV", "u.wav"),
        ),
        "kaldi-config": (
            [
                f"{KALDI_CONFIG}--suppress={m}\n".encode()
                for m in ("lsa", "mse", "learned", "gp-exact")
            ],
            lambda: features_by("compute-mfcc-feats", "--config=case", "scp:wav.scp"),
        ),
        "segments": ([b"a u 0.01 0.15\nb u 0 -1 0\n"], extract_segments),
        "extract-segments": (
            [b"a u 0.01 0.15\nb u 0 -1 0\n"],
            lambda: command("extract-segments", "scp:wav.scp", "case", "ark:cut.ark"),
        ),
        "plp-config": (
            [f"{KALDI_CONFIG}{PLP_CONFIG}".encode()],
            lambda: features_by("compute-plp-feats", "--config=case", "scp:wav.scp"),
        ),
        "pitch-config": ([PITCH_CONFIG.encode()], pitch_from_config),
        "denoise": (waves, lambda: command("denoise", "--preset=live", "case", "out.wav")),
        "denoiser-model": ([Path(built_in("live")).read_bytes()], lambda: apply_gain("live")),
        "mapping-model": (files("models/v1/*.npz"), apply_mapping),
        "gain-model": ([Path(BUILT_IN).read_bytes()], apply_gain),
    }


def outcome(read):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", FrontendWarning)
        try:
            read()
        except FrontendError:
            return "refused"
    return "read"


def refuse_commands(*_, **__):
    raise FrontendError("no damaged text may reach a shell")


def main(cases, seed="0", *chosen):
    commands.start = refuse_commands
    if sys.platform == "linux":  # No other system enforces this.
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
    report = os.fdopen(os.dup(1), "w", buffering=1)
    for descriptor in (0, 1, 2):
        os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
    faulthandler.enable(report)
    faults = 0
    for name, (seeds, read) in targets().items():
        counts, damage = Counter(), mutate_model if name.endswith("model") else mutate
        for number in range(int(cases) if name in (chosen or [name]) else 0):
            rng = random.Random(f"{seed} {name} {number}")
            Path("case").write_bytes(damage(rng.choice(seeds), rng))
            faulthandler.dump_traceback_later(SECONDS_PER_CASE, exit=True, file=report)
            try:
                counts[outcome(read)] += 1
            except Exception:
                faults += 1
                kept = Path("case").rename(f"fault-{name}-{number}")
                print(f"{kept}\n{traceback.format_exc(limit=-2)}", file=report)
        print(name, counts["read"], "read,", counts["refused"], "refused", file=report)
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
