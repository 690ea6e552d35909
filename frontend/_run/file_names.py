"""Where each recording of a corpus goes, for the commands that turn audio into audio."""

from pathlib import Path
from urllib.parse import quote

from frontend import _system
from frontend._errors import FrontendError
from frontend._formats.audio import writing
from frontend._formats.audio.folders import find_recordings, report_passed_over
from frontend._formats.kaldi import keys
from frontend._run import inputs
from frontend._run.folder import FAILURES
from frontend._run.sources import Corpus, Utterance
from frontend._run.work import digest

_NAME_BYTES = 255  # The most that file systems allow.


def mirror(root: Path, form: str | None) -> tuple[Corpus, list[Utterance], dict[str, str]]:
    """A folder's recordings, its transcripts, and the output file of each key.

    Each keeps its path, and its format if it can.
    """
    recordings: dict[str, Utterance] = {}
    texts: list[Path] = []
    for path in find_recordings(root, transcripts=texts):
        name = path.relative_to(root)
        keeps_suffix = not form and writing.format_of(path.name)
        file = (name if keeps_suffix else name.with_suffix(f".{form or 'wav'}")).as_posix()
        if file in recordings:
            raise FrontendError(f"{recordings[file].target} and {path} would both become {file}")
        recordings[file] = Utterance(name.as_posix(), name.as_posix(), str(path))
    names = {path.relative_to(root).as_posix(): str(path) for path in texts}
    if names.pop(FAILURES, None):
        report_passed_over(root, [root / FAILURES], "the output's own list has that name")
    transcripts = {name: Utterance(name, name, path) for name, path in names.items()}
    items = recordings | transcripts
    files = list(inputs.files(str(root), *(item.target for item in items.values())))
    corpus = Corpus(list(recordings.values()), {}, {}, {}, files, is_folder=True)
    return corpus, list(transcripts.values()), {item.key: file for file, item in items.items()}


def wav_path(key: str) -> str:
    return f"wav/{stem(key)}.wav"


def stem(key: str) -> str:
    """A key may hold slashes, and anything that a shell would act on."""
    name = quote(keys.to_bytes(key), safe="+=@").replace("~", "%7E")
    if name.startswith(".") or _system.is_reserved(name):
        name = f"%{ord(name[0]):02X}{name[1:]}"
    if len(f"{name}.wav") > _NAME_BYTES:  # No shorter name has a comma, so none can clash.
        name = f"{name[:180]},{digest([key])}"
    return name
