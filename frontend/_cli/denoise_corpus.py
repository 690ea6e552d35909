"""denoise for a folder of audio, which it mirrors, or for a data directory or a list."""

import os
from pathlib import Path
from urllib.parse import quote

from frontend._audio import writing
from frontend._audio.folders import find_recordings
from frontend._cli import guard
from frontend._cli.corpus_run import CorpusRun
from frontend._cli.invocation import Invocation
from frontend._corpus import audio_shards, folder, results, shards
from frontend._corpus.kaldi_entries import as_plain_wav
from frontend._corpus.listing import Corpus, Utterance, list_corpus
from frontend._enhance import audio
from frontend._enhance.files import named_files, sha256, with_absolute_paths
from frontend._errors import FrontendError
from frontend._kaldi import keys
from frontend._kaldi.data_dir import encode_map
from frontend._options import Settings

_DEFAULTS = {option.name: option.default for option in audio.OPTIONS}


def run(
    invocation: Invocation,
    given: Settings,
    settings: Settings,
    source: str,
    target: str,
    named: guard.Places,
) -> int:
    corpus_run = CorpusRun(invocation, given, "recording")
    guard.check(
        [guard.corpus(source), named], [guard.output_folder(target, folder.AUDIO.rewritten)]
    )
    if os.path.isdir(source) and not os.path.isfile(os.path.join(source, "wav.scp")):
        if Path(target).resolve().is_relative_to(Path(source).resolve()):
            raise FrontendError(f"{target} lies in {source}, where it would be taken for input")
        corpus, recordings = None, _mirror(Path(source).absolute(), given.get("format"))
    elif "format" in given:
        raise FrontendError(
            "--format has no effect on a data directory, since Kaldi reads only WAV"
        )
    else:
        corpus = list_corpus(source)
        targets = {utterance.recording: utterance.target for utterance in corpus.utterances}
        recordings = [Utterance(_wav_path(key), key, entry) for key, entry in targets.items()]

    settings = with_absolute_paths(audio.OPTIONS, settings)
    files = {path: sha256(path) for path in named_files(audio.OPTIONS, settings)}
    job = shards.Job(audio_shards.FOR_KALDI if corpus else audio_shards.FILES, settings, files)
    with folder.claim(target, folder.AUDIO) as output:
        written = guard.file(*(str(output.path / recording.key) for recording in recordings))
        guard.check([guard.corpus(source)], [written])
        planned = list(shards.plan(recordings, None, job, str(output.archives)))
        output.adopt(job, recordings, _DEFAULTS, overwrite=given.get("overwrite", False))
        corpus_run.compute(audio_shards.compute, planned, output)
        done = results.Results(planned)
        tables = {results.FAILURES: encode_map(done.failures)} if done.failures else {}
        if corpus:
            tables |= _data_dir(corpus, done, output.path)
        output.finish(tables, done.files)
    return corpus_run.report(done.failures, output)


def _mirror(root: Path, form: str | None) -> list[Utterance]:
    """Each keeps its path, and its format if we can write that."""
    recordings: dict[str, Utterance] = {}
    for path in find_recordings(root, even_unreadable=True):
        name = path.relative_to(root)
        keeps_suffix = not form and writing.format_of(path.name)
        output = str(name if keeps_suffix else name.with_suffix(f".{form or 'wav'}"))
        if output in recordings:
            raise FrontendError(
                f"{recordings[output].target} and {path} would both become {output}"
            )
        recordings[output] = Utterance(output, " ".join(str(name).split()), str(path))
    return list(recordings.values())


def _wav_path(key: str) -> str:
    """A key may hold slashes, and anything that a shell would act on."""
    name = quote(keys.to_bytes(key), safe="+=@").replace("~", "%7E")
    return f"wav/{'%2E' + name[1:] if name.startswith('.') else name}.wav"


def _data_dir(corpus: Corpus, done: results.Results, root: Path) -> dict[str, bytes]:
    """With wav.scp last."""
    kept = [u for u in corpus.utterances if u.recording not in done.failures]
    maps = results.carried_tables(corpus, kept)
    maps["wav.scp"] = {u.recording: as_plain_wav(str(root / _wav_path(u.recording))) for u in kept}
    return corpus.copied | {name: encode_map(entries) for name, entries in maps.items() if entries}
