"""How a config says that HCopy's sources are read and its targets written."""

import os
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from frontend._errors import FrontendError
from frontend._formats.htk import files, filters
from frontend._formats.htk.config import PLAIN, Config
from frontend._formats.htk.errors import HtkError, warn
from frontend._formats.htk.kinds import BASES, Kind
from frontend._formats.htk.names import Name
from frontend._formats.htk.waveforms import UNIMPLEMENTED_FORMATS, WaveformFormat
from frontend._formats.io.source import Bytes
from frontend._options import Settings

WAVEFORM = Kind("WAVEFORM")
_ANY_MODULE = ("HPARM", "HWAVE", "HSHELL", "HCOPY")


class Contents(NamedTuple):
    values: NDArray[Any]  # Samples, or frames x columns.
    kind: Kind
    period: float


def unreadable(error: HtkError, path: str) -> HtkError:
    """Adds the layers through which HCopy reports a source that it cannot use."""
    return error.within(
        (6313, f"cannot load {path}"), (6316, f"cannot open {path}"), (1050, f"cannot copy {path}")
    )


def _filter(config: Config, name: str) -> str | None:
    return os.environ.get(name) or config.text(name, ("HSHELL",))


def _order(config: Config, name: str) -> str:
    return "<" if config.get(name, bool, _ANY_MODULE) else ">"


class Loader:
    def __init__(self, config: Config, tool: str, format_flag: str | None, period: float) -> None:
        byte_order = config.get("BYTEORDER", str, ("HWAVE",))
        order = "<" if byte_order == "VAX" else ">"
        self.format = WaveformFormat(
            name=format_flag or config.get("SOURCEFORMAT", str, (tool, PLAIN, *_ANY_MODULE), "HTK"),
            period=period,
            order=order if byte_order else None,
            stereo_mode=config.get("STEREOMODE", str, ("HWAVE",)),
            header_size=config.get("HEADERSIZE", int, ("HWAVE",)),
        )
        if self.format.name in UNIMPLEMENTED_FORMATS:
            raise HtkError(6270, f"the source format {self.format.name} is not implemented")
        kind = config.get("SOURCEKIND", str, ("HPARM", PLAIN, *_ANY_MODULE[1:]), "ANON")
        # HTK takes a name that it does not know, such as WAV, for ANON.
        self._kind = Kind.parse(kind if kind.partition("_")[0] in BASES else "ANON")
        self._order = _order(config, "NATURALREADORDER")
        self._wave_filter = _filter(config, "HWAVEFILTER")
        self._parameter_filter = _filter(config, "HPARMFILTER")
        self._filtered_samples = config.get("NSAMPLES", int, ("HWAVE",))

    @property
    def has_filter(self) -> bool:
        return bool(self._wave_filter or self._parameter_filter)

    def load(self, name: Name) -> Contents:
        command = self._choose_filter(name.path)
        if command and name.span:
            raise HtkError(6210, f"{name.path}: a range cannot be read through a filter")
        data, failure = filters.read(name.path, command)
        try:
            contents = self._decode(name, data, filtered=bool(command))
        except HtkError as error:
            if failure:
                error.layers.insert(0, (6210, f"{name.path}: {failure}"))
            raise error if error.layers[0][0] == 6350 else unreadable(error, name.path) from None
        if failure:
            warn(6210, f"{name.path}: {failure}, though its output could be read")
        if self._kind.base != "ANON" and self._kind != contents.kind:
            mismatch = f"{name.path} is {contents.kind}, but SOURCEKIND = {self._kind}"
            raise unreadable(HtkError(6320, mismatch), name.path)
        if name.span is None:
            return contents
        first, last = name.span
        last = last if last >= 0 else len(contents.values) - 1
        if not first <= last < len(contents.values):
            raise HtkError(
                6210 if contents.kind == WAVEFORM else 6313,
                f"{name.path}: [{first},{last}] lies outside 0 to {len(contents.values) - 1}",
            )
        return contents._replace(values=contents.values[first : last + 1])

    def _choose_filter(self, path: str) -> str | None:
        if self.format.name != "HTK" or self._kind == WAVEFORM:
            return self._wave_filter
        if self._parameter_filter or not self._wave_filter or self._kind.base != "ANON":
            return self._parameter_filter
        # Only the file can say whether the waveform filter is meant for it.
        data = filters.read(path, None)[0] if os.path.isfile(path) else b""
        header = files.Header.unpack(data, self._order)
        return None if header and header.kind != WAVEFORM else self._wave_filter

    def _decode(self, name: Name, data: Bytes, *, filtered: bool) -> Contents:
        form, order = self.format, self._order
        if form.name == "HTK":
            header, order = self._header(name.path, data)
            if header.kind.base != "WAVEFORM":
                values = files.decode(name.path, data, header, order, verify=not name.span)
                if not len(values):
                    raise HtkError(6313, f"{name.path} has no frames")
                return Contents(values, header.kind, header.period)
        elif filtered and form.is_headerless:
            if self._filtered_samples is None:
                raise HtkError(6230, f"{name.path}: {form.name} through a filter needs NSAMPLES")
            form = form._replace(sample_count=self._filtered_samples)
        samples, period = form.decode(name.path, data, order)
        return Contents(samples, WAVEFORM, period)

    def _header(self, path: str, data: Bytes) -> tuple[files.Header, str]:
        order = files.guess_order(data) or ">"
        if not (header := files.Header.unpack(data, order)):
            raise HtkError(6313, f"{path} is not an HTK file: is SOURCEFORMAT set?")
        if order == self._order or (header.kind == WAVEFORM and order == self.format.order == ">"):
            return header, order
        found, setting = ("little", "T") if order == "<" else ("big", "F")
        raise HtkError(6313, f"{path} is {found}-endian: set NATURALREADORDER = {setting}")


class Saver:
    def __init__(self, config: Config, format_flag: str | None, wanted: Kind) -> None:
        self.format = format_flag or config.get(
            "TARGETFORMAT", str, ("HCOPY", PLAIN, *_ANY_MODULE), "HTK"
        )
        compress = config.get("SAVECOMPRESSED", bool, ("HPARM",)) or wanted.has("C")
        checksum = config.get("SAVEWITHCRC", bool, ("HPARM",), True) or wanted.has("K")
        self._storage = files.storage_qualifiers(compress, checksum)
        self._order = _order(config, "NATURALWRITEORDER")
        self._wave_filter = _filter(config, "HWAVEOFILTER")
        self._parameter_filter = _filter(config, "HPARMOFILTER")
        self.has_filter = bool(self._wave_filter or self._parameter_filter)

    def save(self, path: str, contents: Contents) -> None:
        values, kind, period = contents
        if self.format not in (("HTK", "NOHEAD") if kind == WAVEFORM else ("HTK",)):
            raise HtkError(6270, f"{path}: cannot write {kind} in the format {self.format}")
        if kind == WAVEFORM:
            header = files.Header(len(values), int(period), 2, kind).pack(self._order)
            parts: list[Bytes] = [header if self.format == "HTK" else b"", self._pcm(path, values)]
            command, number = self._wave_filter, 6211
        else:
            parts = files.encode(path, values, kind.plus(self._storage), int(period), self._order)
            command, number = self._parameter_filter, 6311
        try:
            filters.write(path, command, parts)
        except FrontendError as error:
            raise HtkError(number, str(error)).within((1014, f"cannot save {path}")) from None

    def for_launcher(self, contents: Contents) -> Settings | None:
        """How these features are stored, unless a filter does it."""
        kind = contents.kind.plus(self._storage)
        form = {"kind": kind.code, "period": int(contents.period), "big_endian": self._order == ">"}
        return None if self._parameter_filter else form | {"has_header": True}

    def _pcm(self, path: str, samples: NDArray[Any]) -> bytes:
        if samples.dtype.kind == "f":
            if np.abs(samples).max(initial=0) > 32768:
                warn(6214, f"{path}: samples beyond full scale were clipped")
            samples = np.round(samples).clip(-32768, 32767)
        return samples.astype(self._order + "i2").tobytes()
