"""The header of a NIST SPHERE file."""

import re

from frontend._errors import FrontendError
from frontend._formats.audio.disk import DiskFile
from frontend._formats.io.source import Bytes


class Header:
    def __init__(self, file: DiskFile | Bytes) -> None:
        opening = bytes(file[:16]).split()
        if len(opening) < 2 or opening[0] != b"NIST_1A" or not opening[1].isdigit():
            raise FrontendError("not a NIST SPHERE file")
        self.size = int(opening[1])
        header, ended, _ = bytes(file[: self.size]).decode("latin-1").partition("end_head")
        if not ended:
            raise FrontendError("the SPHERE header has no end_head")
        lines = (line.split(None, 2) for line in header.splitlines())
        self.fields = {words[0]: words[2].strip() for words in lines if len(words) == 3}
        self.coding = self.fields.get("sample_coding", "pcm")
        self.byte_format = self.fields.get("sample_byte_format", "01")

    def number(self, name: str, default: float | None = None) -> int:
        try:
            return int(float(self.fields.get(name, str(default))))
        except (ValueError, OverflowError):
            raise FrontendError(f"the SPHERE header has no usable {name}") from None

    def check_decodable(self) -> None:
        """Refuses what the libraries would misread."""
        if re.search("law,embedded-|shortpack|embedded-wavpack", self.coding + self.byte_format):
            raise FrontendError(
                "only sph2pipe decodes this SPHERE coding: use `sph2pipe -f wav -p FILE`"
            )
        if "channel_count" not in self.fields:
            raise FrontendError("the SPHERE header has no channel_count, so only HCopy reads it")
