"""Checks the sources of a model's training data against sources.tsv, and unpacks the packages."""

import argparse
import csv
import hashlib
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

_MANIFEST = Path(__file__).with_name("sources.tsv")
_LARGE_FILE = 4 << 20  # The models were trained without a repository's few files of this size.


def digest(sources: Path, pattern: str) -> str | None:
    """The SHA-256 of a package; or that of a listing as from sha256sum, of the files that match."""
    paths = sorted(sources.glob(pattern), key=Path.as_posix)
    if not paths:
        return None
    if pattern.endswith(".deb"):
        return _sha256(paths[0].read_bytes())
    listing = "".join(
        f"{_sha256(path.read_bytes())}  {path.relative_to(sources).as_posix()}\n"
        for path in paths
        if path.stat().st_size < _LARGE_FILE
    )
    return _sha256(listing.encode())


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def faults(sources: Path, rows: list[dict[str, str]]) -> Iterator[str]:
    for row in rows:
        found = digest(sources, row["files"])
        if found != row["sha256"]:
            fault = f"has the digest {found}" if found else "is missing"
            yield f"{row['files']} {fault}; take it from {row['origin']}, at {row['version']}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", type=Path)
    parser.add_argument("model", choices=("voice", "near", "detector"))
    parser.add_argument("--manifest", type=Path, default=_MANIFEST)
    arguments = parser.parse_args()
    try:
        with arguments.manifest.open(encoding="utf-8", newline="") as file:
            rows = list(csv.DictReader(file, delimiter="\t"))
        needed = [row for row in rows if arguments.model in row["needed_by"].split(",")]
        if found := list(faults(arguments.sources, needed)):
            sys.exit("\n".join(f"{parser.prog}: {fault}" for fault in found))
        for package in sorted(arguments.sources.glob("debs/*.deb")):
            subprocess.run(["dpkg", "-x", package, arguments.sources / "debian"], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"{parser.prog}: {error}")


if __name__ == "__main__":
    main()
