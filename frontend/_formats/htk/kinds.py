"""Parameter kinds, such as MFCC_E_D_A: a base and a set of qualifiers."""

from typing import NamedTuple

from frontend._formats.htk.errors import HtkError

BASES = (
    *("WAVEFORM", "LPC", "LPREFC", "LPCEPSTRA", "LPDELCEP", "IREFC"),
    *("MFCC", "FBANK", "MELSPEC", "USER", "DISCRETE", "PLP", "ANON"),
)
_QUALIFIERS = "ENDACZK0VT"  # In the order of their bits.
_FIRST_BIT = 6
_SPELLING_ORDER = "E0NDATZCKV"
_DIFFERENCES = "DAT"


class Kind(NamedTuple):
    base: str
    qualifiers: frozenset[str] = frozenset()

    @classmethod
    def parse(cls, text: str) -> "Kind":
        base, *qualifiers = text.split("_")
        if base not in BASES:
            raise HtkError(
                6370, f"the kind {text} has no known base: use one of {', '.join(BASES)}"
            )
        if unknown := set(qualifiers) - set(_QUALIFIERS):
            raise HtkError(6370, f"the kind {text} has the unknown qualifier _{min(unknown)}")
        return cls(base, frozenset(qualifiers))

    @classmethod
    def from_code(cls, code: int) -> "Kind | None":
        index = code % (1 << _FIRST_BIT)
        qualifiers = (q for bit, q in enumerate(_QUALIFIERS, _FIRST_BIT) if code >> bit & 1)
        return cls(BASES[index], frozenset(qualifiers)) if index < BASES.index("ANON") else None

    @property
    def code(self) -> int:
        bits = sum(1 << _FIRST_BIT + _QUALIFIERS.index(q) for q in self.qualifiers)
        return BASES.index(self.base) + bits

    @property
    def orders(self) -> int:
        """How many blocks of differences follow the statics."""
        return len(self.qualifiers.intersection(_DIFFERENCES))

    def has(self, qualifier: str) -> bool:
        return qualifier in self.qualifiers

    def plus(self, qualifiers: str) -> "Kind":
        return Kind(self.base, self.qualifiers.union(qualifiers))

    def minus(self, qualifiers: str) -> "Kind":
        return Kind(self.base, self.qualifiers.difference(qualifiers))

    def with_orders(self, orders: int | None) -> "Kind":
        """The kind after the post steps. HTK has no name for over three orders, or for None."""
        if orders is None or orders > len(_DIFFERENCES):
            return Kind("USER")
        return self.plus(_DIFFERENCES[:orders])

    def check_as_target(self) -> None:
        if self.has("N"):
            raise HtkError(1019, f"{self}: _N applies only when features are loaded, not stored")
        if self.has("V"):
            raise HtkError(6322, f"{self}: vector quantisation (_V) is not implemented")
        if not self.qualifiers.issuperset(_DIFFERENCES[: self.orders]):
            raise HtkError(6322, f"{self}: _A needs _D, and _T needs _A")
        if self.qualifiers.issuperset("0ED"):
            raise HtkError(6322, f"{self}: _0 and _E go together only without _D")
        if self.has("0") and self.base in ("FBANK", "MELSPEC"):
            raise HtkError(6322, f"{self}: only cepstra have a C0")
        if self.has("0") and self.base in ("LPC", "LPREFC", "LPCEPSTRA"):
            raise HtkError(6321, f"{self}: the LPC kinds have no C0")

    def as_htk_spells_it(self) -> str:
        return "_".join((self.base, *(q for q in "EDNATCKZ0V" if self.has(q))))

    def __str__(self) -> str:
        return "_".join((self.base, *(q for q in _SPELLING_ORDER if self.has(q))))
