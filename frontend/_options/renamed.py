"""Options that stored files may hold, and that have gone. They are translated as those load."""

from frontend._options import BUILT_IN, Option, Settings
from frontend._options.presets import PRESETS

STORED = (Option("learned_live", bool, None, ""), Option("learned_gentle", bool, None, ""))
_LIVE, _GENTLE, _PLAIN = (BUILT_IN + name for name in ("live", "gentle", "robust2"))


def translated(stored: Settings) -> Settings:
    """The two flags chose among three models. A file beat them, and they beat a preset."""
    settings = {k: v for k, v in stored.items() if k not in ("learned_live", "learned_gentle")}
    live, gentle = stored.get("learned_live"), stored.get("learned_gentle")
    preset = PRESETS.get(stored.get("preset") or "", {})
    model = stored.get("learned_model") or preset.get("learned_model", _PLAIN)
    if (live, gentle) == (None, None) or model not in (_LIVE, _GENTLE, _PLAIN):
        return settings
    is_live = model == _LIVE if live is None else live
    is_gentle = model == _GENTLE if gentle is None else gentle
    return settings | {"learned_model": _LIVE if is_live else _GENTLE if is_gentle else _PLAIN}
