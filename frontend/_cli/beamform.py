"""beamform: one channel from an array of microphones."""

import os

from frontend._beamformer import Beamformer
from frontend._cli import command_line, denoise
from frontend._cli.invocation import Invocation
from frontend._denoiser import Denoiser
from frontend._errors import FrontendError
from frontend._formats.kaldi.specifiers import is_specifier
from frontend._options import Option, audio, by_name, enhancement, pick, refuse_idle
from frontend._plan.files import with_absolute_paths

DEREVERB_ONLY = Option(
    "dereverb_only", bool, False, "Only dereverberate: N files in, and N out with the same channels"
)
_USAGE = command_line.Usage(
    "Makes one channel from an array of 2 to 16 microphones, with less noise and reverberation.\n"
    "IN is one file with all the channels, or a file for each. As for denoise, IN may also be\n"
    "a corpus, in which each file is one array's recording.",
    "IN... OUT",
    {
        "In place of a recipe's WPE step": (DEREVERB_ONLY,),
        **denoise.GROUPS,
        "Dereverberation before the beamformer, and denoising after it": audio.FOR_ARRAYS,
    },
    first=("preset", "dereverb"),
    defaults=audio.ARRAY_DEFAULTS | audio.ARRAY_MASK | {"suppress": None},
)


def run(invocation: Invocation) -> int:
    given, paths = command_line.parse(invocation, _USAGE)
    options = with_absolute_paths(audio.FOR_ARRAYS, pick(audio.FOR_ARRAYS, given))
    if not given.pop("dereverb_only", False):
        return denoise.process(invocation, given, Beamformer(**options), paths[:-1], paths[-1:])

    refuse_idle(options.keys() - by_name(enhancement.DEREVERB_OPTIONS), "with --dereverb-only")
    if len(paths) % 2:
        raise FrontendError(
            f"--dereverb-only needs an output for each input, not {len(paths)} files"
        )
    sources, targets = paths[: len(paths) // 2], paths[len(paths) // 2 :]
    if not is_specifier(targets[0]):  # The recipes leave this to their WPE step.
        for target in targets:
            os.makedirs(os.path.dirname(target) or ".", exist_ok=True)
    dereverberator = Denoiser(**options, dereverb=True, suppress="none")
    return denoise.process(invocation, given, dereverberator, sources, targets)
