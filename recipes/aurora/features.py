"""Features for both toolkits. A paper's preset brings the rest of that paper's front end."""

import argparse
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from frontend import FrontendError, read_htk, write_features
from frontend._formats.kaldi.data_dir import read_transcripts, write_map
from frontend._formats.kaldi.syntax import parse_flags
from frontend._options import Settings, as_flags, by_name, enhancement
from frontend._options.post import orders as orders_of
from frontend._options.post import parse as parse_post
from frontend._plan.analyses import afe

from aurora import recordings
from aurora.recordings import Recording
from common.launch import frontend

Sets = dict[str, list[Recording]]
DELTA_WIDTHS = (3, 2, 2, 2, 2)  # By order, as the distributed scripts load the features.

# The analysis of the distributed create_pattern_htk.
_HCOPY_CONFIG = """\
SOURCEFORMAT = NOHEAD
SOURCERATE = 1250.0
BYTEORDER = {byte_order}
TARGETKIND = MFCC_{levels}
TARGETRATE = 100000.0
WINDOWSIZE = 250000.0
NUMCHANS = 23
LOFREQ = 64
HIFREQ = 4000
USEPOWER = {power}
ENORMALISE = F
SAVEWITHCRC = F
NATURALWRITEORDER = T
"""
_LOADING_CONFIG = """\
TARGETKIND = MFCC_{level}_D_A
DELTAWINDOW = 3
NATURALREADORDER = T
"""


class Design(NamedTuple):
    """What a paper fixes beyond its enhancement. The levels are E, the energy, or 0, for C0."""

    htk_level: str = "E"
    kaldi_level: str = "0"
    sums_powers: bool = False  # ETSI's and HTK's analyses sum magnitudes.
    delta_widths: tuple[int, ...] = DELTA_WIDTHS
    kaldi_options: tuple[str, ...] = ()


_NEAR_ETSI = ("--window-type=hamming", "--low-freq=64", "--cepstral-lifter=0")
_PAPERS = {
    "jensen2015": Design("E", "E", True, (2,) * len(DELTA_WIDTHS), _NEAR_ETSI),
    "yu2008": Design("E", "E"),
    "yu2008-tuned": Design("E", "E"),
    "hung2012": Design("0", "0"),
}
_SUZUKI = Design("0", "0")


class Coder(NamedTuple):
    command: list[str]
    for_train_map: list[str]  # The same analysis.


def prepare(sets: Sets, out: Path, arguments: argparse.Namespace) -> None:
    """Writes out/htk and out/kaldi for each named set."""
    if arguments.htk_front_end == "AdvFrontEnd":
        _prepare_advanced(sets, out, arguments)
    else:
        _prepare_mfccs(sets, out, arguments)
    print(f"Prepared {sum(map(len, sets.values()))} files in {len(sets)} sets under {out}")


def _lay_out(sets: Sets, out: Path, arguments: argparse.Namespace) -> tuple[str, Path, Path]:
    """Writes the audio for Kaldi. Returns its byte order, and the two toolkits' folders."""
    order = {"big": ">", "little": "<"}.get(arguments.byte_order)
    order = order or recordings.detect_byte_order(next(iter(sets.values())))
    htk, kaldi = out.resolve() / "htk", out.resolve() / "kaldi"
    (htk / "lists").mkdir(parents=True, exist_ok=True)
    for name, members in tqdm(sets.items(), "Audio", unit="set", disable=None):
        recordings.write_data_dir(kaldi / name, members, order)
    return order, htk, kaldi


def _prepare_advanced(sets: Sets, out: Path, arguments: argparse.Namespace) -> None:
    """As create_pattern_etsi2. Both toolkits get the same features."""
    given = parse_flags(arguments.enhancement, by_name((*enhancement.OPTIONS, afe.DROP_FRAMES)))
    drops_frames = given.pop("drop_frames", True)
    if arguments.map or orders_of(enhancement.resolve(given)["post"]) != 0:
        raise FrontendError("AdvFrontEnd has its own derivatives, so it takes no deltas or --map")
    order, htk, kaldi = _lay_out(sets, out, arguments)
    coder = ["AdvFrontEnd", "-q", "-F", "RAW", "-fs", "8", *(["-swap"] if order == ">" else [])]
    for name, members in tqdm(sets.items(), "Features", unit="set", disable=None):
        recordings.write_htk_lists(htk, name, members)
        with tempfile.TemporaryDirectory(dir=htk) as scratch:
            first, second = [], []
            for member in members:
                statics = Path(scratch, f"{member.key}.mfc")
                flags = [Path(scratch, f"{member.key}.vad")] if drops_frames else []
                first.append([member.audio.resolve(), statics, *flags])
                second.append([statics, htk / member.features, *flags])
            script = Path(scratch, "list")
            _run([*coder, *as_flags(given), "-S", recordings.write_script(script, first)])
            _run(["derivCalc", "-COMB", "-S", recordings.write_script(script, second)])
        stem, ordered = kaldi / name / "feats", sorted(members, key=lambda member: member.key)
        matrices = ((member.key, read_htk(htk / member.features).features) for member in ordered)
        # Kaldi's scripts refuse an empty matrix, and derivCalc has warned of it.
        write_features(f"ark,scp:{stem}.ark,{stem}.scp", (m for m in matrices if len(m[1])))
    (htk / "config_load").write_text(_LOADING_CONFIG.format(level="E"))


def _prepare_mfccs(sets: Sets, out: Path, arguments: argparse.Namespace) -> None:
    given = parse_flags(arguments.enhancement, by_name(enhancement.OPTIONS))
    design = _PAPERS.get(given.get("preset", ""), _SUZUKI if arguments.map else Design())
    post = parse_post(enhancement.resolve(given | {"delta_widths": None})["post"])
    if arguments.map and "deltas" in dict(post):
        raise FrontendError("--map takes the deltas itself; give --post only what follows it")
    if orders := 2 if arguments.map else dict(post).get("deltas", 0):
        given.setdefault("delta_widths", ",".join(map(str, design.delta_widths[:orders])))
    order, htk, kaldi = _lay_out(sets, out, arguments)

    # The recogniser takes one level, and HTK cannot store deltas of both.
    levels = design.htk_level if orders else "0_E"
    make_coder = _hcopy if arguments.htk_front_end == "HCopy" else _front_end
    coders = {htk: make_coder(design, levels, order, htk), kaldi: _kaldi(design)}
    commands = {}
    for folder, coder in coders.items():
        options = given
        if arguments.map:
            model = folder / "map.npz"
            _train_map(coder, given, arguments, kaldi, model)
            options = given | {"post": f"deltas,map:{model},{given.get('post', '')}".rstrip(",")}
        commands[folder] = [*coder.command, *as_flags(options)]

    pairs = [recordings.write_htk_lists(htk, name, members) for name, members in sets.items()]
    (script := htk / "lists" / "all.pairs").write_bytes(b"".join(map(Path.read_bytes, pairs)))
    _run([*commands[htk], "-S", str(script)])
    for name in tqdm(sets, "Kaldi's features", unit="set", disable=None):
        stem = kaldi / name / "feats"
        _run([*commands[kaldi], f"scp:{kaldi / name}/wav.scp", f"ark,scp:{stem}.ark,{stem}.scp"])
    (htk / "config_load").write_text(_LOADING_CONFIG.format(level=design.htk_level))
    if design.htk_level == "0":
        print("These have C0: in HTK's configs and prototypes, replace MFCC_E_D_A by MFCC_0_D_A")


def _front_end(design: Design, levels: str, order: str, _: Path) -> Coder:
    has_c0, has_energy = "0" in levels, "E" in levels
    switches = {"-swap": order == ">", "-noc0": not has_c0, "-nologE": not has_energy}
    power = ["--use-power"] * design.sums_powers
    analysis = {"analysis": "etsi", "c0": has_c0, "log_energy": has_energy}
    return Coder(
        ["FrontEnd", "-q", "-F", "RAW", "-fs", "8", *filter(switches.get, switches), *power],
        ["--sample-frequency=8000", *as_flags(analysis), *power],
    )


def _hcopy(design: Design, levels: str, order: str, htk: Path) -> Coder:
    path = htk / "config_hcopy"
    byte_order, power = "NONVAX" if order == ">" else "VAX", "T" if design.sums_powers else "F"
    path.write_text(_HCOPY_CONFIG.format(byte_order=byte_order, levels=levels, power=power))
    return Coder(["HCopy", "-C", str(path)], [f"--htk-config={path}"])


def _kaldi(design: Design) -> Coder:
    settings = {"sample_frequency": recordings.RATE, "use_energy": design.kaldi_level == "E"}
    analysis = [*as_flags(settings), *design.kaldi_options]
    return Coder(["compute-mfcc-feats", *analysis], analysis)


def _train_map(
    coder: Coder, given: Settings, arguments: argparse.Namespace, kaldi: Path, model: Path
) -> None:
    """The multi-condition set is the clean one with noise, under keys that add the condition."""
    clean, noisy = (kaldi / name / "wav.scp" for name in ("train_clean", "train_multi"))
    locations, pairs = read_transcripts(clean), {}
    for key in read_transcripts(noisy):
        if (name := key.partition("-")[0]) not in locations:
            raise FrontendError(f"{key} has no clean twin in train/clean, which --map needs")
        pairs[key] = locations[name]
    write_map(str(twins := noisy.with_name("clean.scp")), pairs)
    options = given | {"post": None, "kind": arguments.map, "components": arguments.components}
    tables = f"scp:{twins}", f"scp:{noisy}"
    _run(["train-map", *coder.for_train_map, *as_flags(options), *tables, str(model)])


def _run(arguments: list[str]) -> None:
    result = frontend(*arguments)
    for line in (result.stdout + result.stderr).splitlines():
        if "WARNING" in line:
            print(line, file=sys.stderr)
