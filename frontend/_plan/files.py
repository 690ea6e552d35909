"""The files that options name, for work that runs later or from another folder."""

import os
from collections.abc import Iterable, Iterator

from frontend._errors import FrontendError
from frontend._formats.kaldi.specifiers import anchored, as_rspecifier, split_offset
from frontend._options import Option, Settings, flag, pick, post
from frontend._plan.post import steps


def with_absolute_paths(options: Iterable[Option], given: Settings) -> Settings:
    given = given | pick(options, given)
    for name, flags, target in list(_inputs(options, given)):
        if flags:
            given[name] = f"{flags}:{anchored(target)}"
        else:
            given[name] = os.path.abspath(existing(name, target))
    if _post_files(given):
        steps.check_files(given["post"])
        given["post"] = post.with_files(given["post"], _absolute_in_post)
    return given


def digests(options: Iterable[Option], given: Settings) -> dict[str, str]:
    """Of the contents of each file that these options name, by its path."""
    paths = [split_offset(t)[0] if flags else t for _, flags, t in _inputs(options, given)]
    paths += _post_files(given)
    return {path: sha256(path) for path in paths if os.path.isfile(path)}


def named_inputs(options: Iterable[Option], given: Settings) -> Iterator[tuple[str, str]]:
    """Each "file" with its path, and each "table" with its rspecifier."""
    for _, flags, target in _inputs(options, given):
        yield ("table", f"{flags}:{target}") if flags else ("file", target)
    yield from (("file", path) for path in _post_files(given))


def existing(name: str, path: str) -> str:
    """Refuses a pipe too, since it could be read only once."""
    if not os.path.isfile(path):
        raise FrontendError(f"{flag(name)}: there is no file {path!r}")
    return path


def sha256(path: str) -> str:
    import hashlib  # Slow to import, and most runs hash nothing.

    try:
        with open(path, "rb") as file:
            return hashlib.sha256(file.read()).hexdigest()
    except OSError as error:
        raise FrontendError(f"cannot read {path}: {error.strerror}") from None


def _inputs(options: Iterable[Option], given: Settings) -> Iterator[tuple[str, str, str]]:
    """Each option that names one, the flags of its rspecifier (none for a file), and its target."""
    for option in options:
        value = given.get(option.name)
        if option.names(value) == "file":
            yield option.name, "", str(value)
        elif option.names(value) == "table" and value:
            flags, _, target = as_rspecifier(value).partition(":")
            yield option.name, flags, target


def _post_files(given: Settings) -> list[str]:
    return post.files(given.get("post", ""))


def _absolute_in_post(path: str) -> str:
    path = os.path.abspath(path)
    if "," in path:
        raise FrontendError(f"{flag('post')} cannot name {path}, which has a comma")
    return path
