"""Cuts that the libraries do not report."""

from frontend._formats.audio.disk import DiskFile

_LONGEST_OGG_PAGE, _LAST_OGG_PAGE = 65307, 4
_TS_PACKET = 188


def breaks_off(file: DiskFile) -> bool:
    head = file[: 3 * _TS_PACKET]
    if head.startswith(b"OggS"):
        page = file[-_LONGEST_OGG_PAGE:].rpartition(b"OggS")[2]
        if (
            len(page) < 23
        ):  # The rest of its header, which ends in a count of the sizes that follow.
            return True
        return not page[1] & _LAST_OGG_PAGE or len(page) < 23 + page[22] + sum(
            page[23:][: page[22]]
        )
    if head.startswith(b"\x1a\x45\xdf\xa3"):
        return _matroska_end(file) > len(file)
    if head.startswith(b"\x30\x26\xb2\x75"):  # ASF is a header and the data, each with its size.
        header = int.from_bytes(head[16:24], "little")
        return header + int.from_bytes(file[header + 16 : header + 24], "little") > len(file)
    if head.startswith(b"caff"):  # From a pipe, the size of the data is -1.
        start = file.search(rb"data[\0\xff]{3}", 0) + 12
        return start + int.from_bytes(file[start - 8 : start], "big", signed=True) > len(file)
    return head[::_TS_PACKET] == b"GGG" and len(file) % _TS_PACKET > 0


def _matroska_end(file: DiskFile) -> int:
    """Steps over each element, or into one of unknown size, as a browser's recording has."""
    position = 0
    while (element := file[position : position + 12]) and element[0] >= 16:
        name_bytes = 9 - element[0].bit_length()
        width = 9 - int.from_bytes(element[name_bytes : name_bytes + 1], "big").bit_length()
        unknown = (1 << 7 * width) - 1
        size = int.from_bytes(element[name_bytes : name_bytes + width], "big") & unknown
        position += name_bytes + width + (size if size != unknown else 0)
    return position
