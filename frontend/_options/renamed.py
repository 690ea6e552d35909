"""The two flags by which release 0.1.0 chose among its models. Stored settings have them too."""

from frontend._options import BUILT_IN, Option, Settings

MODEL_FLAGS = (
    Option("learned_live", bool, None, "As --learned-model=live"),
    Option("learned_gentle", bool, None, "As --learned-model=gentle, unless it is live"),
)
_LIVE, _GENTLE, _PLAIN = (BUILT_IN + name for name in ("live", "gentle", "robust2"))


def with_model_named(settings: Settings) -> Settings:
    """The same choice as `learned_model` alone. A file beats the flags, and they beat a preset."""
    settings = dict(settings)
    if not any(option.name in settings for option in MODEL_FLAGS):
        return settings
    model = settings.get("learned_model") or _PLAIN
    is_live = settings.pop("learned_live", model == _LIVE)
    is_gentle = settings.pop("learned_gentle", model == _GENTLE)
    if model in (_LIVE, _GENTLE, _PLAIN):
        model = _LIVE if is_live else _GENTLE if is_gentle else _PLAIN
    return settings | {"learned_model": model}
