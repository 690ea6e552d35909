"""derivCalc, the server's side of ETSI ES 202 050."""

import numpy as np

from frontend._arrays import Floats
from frontend._cli.drop_ins import etsi_tool
from frontend._cli.drop_ins.etsi_tool import Arguments, Names, Syntax
from frontend._cli.drop_ins.launch_cache import Memo
from frontend._cli.invocation import Invocation
from frontend._errors import FrontendError, warn
from frontend._formats import contents, guard
from frontend._formats.htk.files import read_htk
from frontend._formats.htk.kinds import Kind
from frontend._plan import Plan
from frontend._plan.analyses import afe
from frontend._plan.post.running import Steps
from frontend._run import inputs

_USAGE = """\
Usage: derivCalc -COMB IN OUT [FLAGS]
       derivCalc -COMB -S LIST

Merges the C0 and log energy of AdvFrontEnd's features, and appends velocities and accelerations.
The first and last four frames are left out, and so are those that have a 0 in FLAGS.

 -S LIST      Take the two or three names on each line of LIST, in one process
"""
_STATICS, _STATIC_COLUMNS, _KIND = "MFCC_E_0", 14, Kind.parse("MFCC_E_D_A")


def run(invocation: Invocation) -> int:
    return etsi_tool.run(invocation, Syntax(_USAGE, ("-COMB", "-q"), takes_flags=True), _derive)


def _derive(arguments: Arguments) -> None:
    if arguments.long_options:
        raise FrontendError(f"unknown option {arguments.long_options[0]}")
    if "-COMB" not in arguments.switches:
        raise FrontendError("only the form with -COMB is implemented")
    sources = (inputs.files(n.source, n.flags) for n in arguments.names)
    targets = etsi_tool.outputs((n.target for n in arguments.names), contents.HTK_FEATURES)
    guard.check([inputs.files(*arguments.scripts), *sources], targets)

    memo, step = Memo({}, {}), afe.derivatives(drop_frames=True)
    steps = Steps([step])
    for names in arguments.names:
        features = steps.run(_flagged_statics(names))
        if not len(features):
            warn(f"{names.source} is too short or has no speech, so {names.target} has no frame")
        etsi_tool.write_features(names.target, features, _KIND)
    if not arguments.scripts:
        form = etsi_tool.for_launcher(_KIND) | {"flags": names.flags and "read"}
        memo.save_plan(Plan(steps=[step], takes_rows=True), form)


def _flagged_statics(names: Names) -> Floats:
    statics, kind, _ = read_htk(names.source)
    if (kind, statics.shape[1]) != (_STATICS, _STATIC_COLUMNS):
        raise FrontendError(
            f"{names.source} is {kind} with {statics.shape[1]} values, but must be AdvFrontEnd's "
            f"{_STATICS} with {_STATIC_COLUMNS}"
        )
    flags = etsi_tool.read_flags(names.flags) if names.flags else np.ones(len(statics), np.float32)
    if len(flags) != len(statics):
        raise FrontendError(
            f"{names.flags} has {len(flags)} flags, but {names.source} has {len(statics)} frames"
        )
    return np.column_stack([statics, flags])
