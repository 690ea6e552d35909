"""What differs between Windows and POSIX. cpp/system.h is the same for the native programs."""

import contextlib
import errno
import io
import os
import re
import select
import shlex
import signal
import sys
from pathlib import Path

from frontend._errors import FrontendError

IS_POSIX = sys.platform != "win32"  # So there is a sh, as Kaldi's recipes need, and a fork.
PROGRAM_SUFFIX = "" if IS_POSIX else ".exe"
STOPS = [n for n in signal.Signals if n.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")]
SIGPIPE = 13
NATIVE = Path(__file__).parent / "native"  # The C library, its header, and the launcher.
_LAUNCHER = str(NATIVE / "libexec" / f"frontend-launch{PROGRAM_SUFFIX}")


def encode(text: str) -> bytes:
    return text.encode(sys.getfilesystemencoding(), "surrogateescape")


def decode(data: bytes) -> str:
    """As os.fsdecode, which on Windows would refuse any bytes that are not UTF-8."""
    return data.decode(sys.getfilesystemencoding(), "surrogateescape")


if sys.platform == "win32":
    import _winapi
    import msvcrt

    # How cmd.exe divides a command into words, how it unquotes one, and what `quote` writes.
    WORD, QUOTING = r"""(?:"[^"]*"|\^.|[^\s"^|&<>()])+""", r'"([^"]*)"|\^(.)'
    QUOTED = r"""(?:[\w:./\\-]|"[^"]*"|%)+"""
    _ENDED_BY_CTRL_C = 0xC000013A - 2**32

    def quote(word: str) -> str:
        return word if re.fullmatch(r"[\w:./\\-]+", word) else _in_quotes(word)

    def _in_quotes(word: str) -> str:
        if re.search(r'["\r\n]', word):
            raise FrontendError(f"{word!r} cannot be given to a command on Windows")
        # Quotes spoil any variable's name between two %. Backslashes before a quote are doubled.
        return "%".join(f'"{part}"' for part in re.sub(r"(\\+)(?=%|$)", r"\1\1", word).split("%"))

    def in_folder(folder: str, command: str) -> str:
        return f"pushd {quote(folder)} && {command}"

    def substitute(command: str, word: str) -> tuple[str, ...]:
        return command.replace("$", "${1}"), word

    def for_shell(command: str, *arguments: str) -> str | list[str]:
        """cmd.exe takes no arguments, so they are quoted in the places of $1 and so on."""

        def argument(found: re.Match[str]) -> str:
            word = arguments[int(found[1] or found[2]) - 1]
            has_own_quotes = command.count('"', 0, found.start()) % 2
            return _in_quotes(word)[1:-1] if has_own_quotes else quote(word)

        number = f"([1-{len(arguments)}])"
        return re.sub(rf"\${number}|\$\{{{number}\}}", argument, command) if arguments else command

    def shim(comment: str, command: list[str], *, is_launched: bool) -> bytes:
        """cpp/programs/shim.cpp reads what follows it."""
        words = [_LAUNCHER, ".cache", *command] if is_launched else command
        program = (NATIVE / "libexec" / "frontend-shim.exe").read_bytes()
        return program + encode(f"\n{comment}\n" + "".join(f"{word}\0" for word in words))

    def is_reserved(name: str) -> bool:
        """Whether it names a device, whatever its suffix."""
        return bool(re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name))

    def has_input(descriptor: int) -> bool:
        with contextlib.suppress(OSError):
            return bool(_winapi.PeekNamedPipe(msvcrt.get_osfhandle(descriptor))[0])
        return False

    def has_lost_reader(error: OSError) -> bool:
        return error.errno in (errno.EPIPE, errno.EINVAL)

    def print_plain_text() -> None:
        """Files and pipes get UTF-8 and plain newlines, as everywhere else."""
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape", newline="\n")

    def release_files() -> None:
        """Before the process ends, since an open file cannot be removed."""
        os.closerange(3, 8192)

    def die_of(number: int) -> None:
        os._exit(128 + number if number in (SIGPIPE, signal.SIGTERM) else _ENDED_BY_CTRL_C)

else:
    WORD = r"""(?:'[^']*'|"[^"]*"|\\.|[^\s'"\\|;&<>()`])+"""
    QUOTING = r"""'([^']*)'|"([^"]*)"|\\(.)"""
    QUOTED = r"""(?:[\w@%+=:,./-]|'[^']*'|"'")+"""
    quote = shlex.quote

    def in_folder(folder: str, command: str) -> str:
        return f"cd {quote(folder)} || exit; {command}"

    def substitute(command: str, word: str) -> tuple[str, ...]:
        """A command and its arguments, in which each `$` stands for the word, and only as text."""
        references = {"": '"${1}"', '"': "${1}", "'": "'\"${1}\"'"}  # By the quote that is open.
        text, opened, escaped = "", "", False
        for character in command:
            if character == "$":
                text = (text[:-1] if escaped else text) + references[opened]
            else:
                text += character
                if character in "'\"" and not escaped and opened in ("", character):
                    opened = "" if opened else character
            escaped = character == "\\" and not escaped and opened != "'"
        return text, word

    def for_shell(command: str, *arguments: str) -> str | list[str]:
        return [command, "sh", *arguments]

    def shim(comment: str, command: list[str], *, is_launched: bool) -> bytes:
        """A script that becomes the command, so there is no process in between."""
        lines = [f'exec {shlex.join(command)} "$@"']
        if is_launched:
            launch = f'[ -x {quote(_LAUNCHER)} ] && exec {quote(_LAUNCHER)} "${{0%/*}}/.cache" "$@"'
            lines = [f'set -- {shlex.join(command)} "$@"', launch, 'exec "$@"']
        return encode("".join(f"{line}\n" for line in ("#!/bin/sh", comment, *lines)))

    def is_reserved(name: str) -> bool:
        return False

    def has_input(descriptor: int) -> bool:
        return bool(select.select([descriptor], [], [], 0)[0])

    def has_lost_reader(error: OSError) -> bool:
        return error.errno == errno.EPIPE

    def print_plain_text() -> None:
        pass

    def release_files() -> None:
        pass

    def die_of(number: int) -> None:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)
