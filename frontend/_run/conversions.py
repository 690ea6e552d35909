"""Where each recording of a corpus goes, for the commands that turn audio into audio."""

import os
from pathlib import Path
from urllib.parse import quote

from frontend._errors import FrontendError
from frontend._formats.audio import writing
from frontend._formats.audio.folders import find_recordings, report_passed_over
from frontend._formats.kaldi import keys
from frontend._run.folder import FAILURES
from frontend._run.jobs import digest
from frontend._run.listing import Conversion, Corpus

_NAME_BYTES = 255  # The most that file systems allow.


def mirror(root: Path, form: str | None) -> tuple[list[Conversion], list[Conversion]]:
    """A folder's recordings and transcripts. Each keeps its path, and its format if it can."""
    recordings: dict[str, Conversion] = {}
    texts: list[Path] = []
    for path in find_recordings(root, transcripts=texts):
        name = path.relative_to(root)
        keeps_suffix = not form and writing.format_of(path.name)
        file = str(name if keeps_suffix else name.with_suffix(f".{form or 'wav'}"))
        if file in recordings:
            raise FrontendError(f"{recordings[file].target} and {path} would both become {file}")
        recordings[file] = Conversion(str(name), str(path), file)
    names = {str(path.relative_to(root)): str(path) for path in texts}
    if names.pop(FAILURES, None):
        report_passed_over(root, [root / FAILURES], "the output's own list has that name")
    return list(recordings.values()), [Conversion(name, path, name) for name, path in names.items()]


def less_orphans(transcripts: list[Conversion], lacking: set[str]) -> list[Conversion]:
    """Without those that are named after these recordings, which have no output."""
    stems = {os.path.splitext(key)[0] for key in lacking}
    return [text for text in transcripts if os.path.splitext(text.key)[0] not in stems]


def for_data_dir(corpus: Corpus) -> list[Conversion]:
    targets = {utterance.recording: utterance.target for utterance in corpus.utterances}
    return [Conversion(key, target, wav_path(key)) for key, target in targets.items()]


def wav_path(key: str) -> str:
    """A key may hold slashes, and anything that a shell would act on."""
    name = quote(keys.to_bytes(key), safe="+=@").replace("~", "%7E")
    if name.startswith("."):
        name = f"%2E{name[1:]}"
    if len(f"{name}.wav") > _NAME_BYTES:  # No shorter name has a comma, so none can clash.
        name = f"{name[:180]},{digest([key])}"
    return f"wav/{name}.wav"
