"""From one kind of parameters to another."""

import numpy as np

from frontend._arrays import Floats
from frontend._formats.htk.errors import HtkError
from frontend._formats.htk.kinds import Kind
from frontend._options import Settings
from frontend._plan.analyses import htk_lpc
from frontend._plan.analyses import htk_qualifiers as qualifiers
from frontend._plan.analyses.htk import LPC_FORMS, cepstral_rows
from frontend._plan.post.running import Steps

_FILTERBANKS = ("FBANK", "MELSPEC")


def target_kind(source: Kind, wanted: Kind) -> Kind:
    """ANON keeps the source's kind, and ANON with qualifiers keeps only its base."""
    source, wanted = source.minus("CK"), wanted.minus("CK")
    if wanted == Kind("ANON"):
        return source
    target = Kind(source.base, wanted.qualifiers) if wanted.base == "ANON" else wanted
    target.check_as_target()
    return target


def convert(name: str, features: Floats, source: Kind, target: Kind, settings: Settings) -> Floats:
    if source.minus("CK") == target:
        return features
    refusal = f"cannot convert {name} from {source} to {target}"
    width, remainder = divmod(features.shape[1], 1 + source.orders)
    extras = [qualifier for qualifier in "0E" if source.has(qualifier)]
    if remainder or width <= len(extras) or source.has("N"):
        raise HtkError(6322, f"{refusal}: its {features.shape[1]} columns are not whole blocks")
    if any(target.has(qualifier) and qualifier not in extras for qualifier in "0E"):
        raise HtkError(6322, f"{refusal}: energy and C0 can be dropped, but not created")

    count = width - len(extras)
    kept = [count + index for index, qualifier in enumerate(extras) if target.has(qualifier)]
    if source.base == target.base and len(kept) == len(extras):
        stored = min(source.orders, target.orders)
        features = features[:, : width * (1 + stored)]
    else:
        base = features[:, :count]
        if source.base != target.base:
            if source.base in LPC_FORMS and target.base in LPC_FORMS:
                base = htk_lpc.convert(base, source.base, target.base, settings)
            elif source.base in _FILTERBANKS and target.base in (*_FILTERBANKS, "MFCC"):
                base = _change_base(base, source.base, target.base, settings)
            else:
                raise HtkError(
                    6322, f"{refusal}: only FBANK, MELSPEC and the LPC kinds can change their base"
                )
        features = np.hstack((base, features[:, kept]))
        stored, width = 0, features.shape[1]

    steps = qualifiers.differences(settings, stored, target.orders)
    if target.has("Z") and not source.has("Z"):
        steps.append(qualifiers.remove_mean(width - target.has("E")))
    features = Steps(steps).run(features)
    if not np.isfinite(features).all():
        raise HtkError(6322, f"{refusal}: the values overflow")
    return features


def _change_base(values: Floats, source: str, target: str, settings: Settings) -> Floats:
    logs = np.log(np.maximum(values, 1)) if source == "MELSPEC" else values
    with np.errstate(over="ignore"):
        if target == "MFCC":
            rows = cepstral_rows(settings["numceps"], values.shape[1], settings["ceplifter"])
            return (logs @ rows[1:].T).astype(np.float32)
        return np.exp(logs) if target == "MELSPEC" else logs
