"""What a mapping records of the features that it was trained on, and the check against that."""

from collections.abc import Iterable, Mapping

from frontend._errors import FrontendError
from frontend._options import Option, Settings, flag, pick
from frontend._options.enhancement import OPTIONS, TRACKING
from frontend._plan import files
from frontend._plan.post.mapping import Mapping as TrainedMapping

# These leave the distribution of the features as it is, or nearly.
_INCIDENTAL = {
    "seed",
    "preset",
    "dither",
    "adddither",
    "allow_downsample",
    "allow_upsample",
    "debug_mel",
    "max_feature_vectors",
}


def record(settings: Settings) -> Settings:
    """Files are known by their content, and an option that is unset is None."""
    unset = [o.name for o in OPTIONS if o.default is None and o.name not in settings]
    # Without a method, even "none", nothing is known of the enhancement.
    recorded = _deciding(settings | dict.fromkeys(unset if "suppress" in settings else ()))
    for option in OPTIONS:
        value = recorded.get(option.name)
        if option.names(value) == "file":
            recorded[option.name] = (
                f"sha256:{files.sha256(files.existing(option.name, str(value)))}"
            )
        elif option.names(value) == "table":
            # Its entries belong to the utterances, so new audio always comes with another.
            recorded[option.name] = "table"
    return recorded


def check(
    mapping: TrainedMapping, settings: Settings, known: Mapping[str, Option], *, complete: bool
) -> None:
    """Refuses other features than the mapping's. Unless `complete`, only what is stated counts."""
    trained = mapping.model.features
    if mapping.model.version == 1:
        # It has files by name and leaves out what was unset, so it cannot be held to more.
        given = _deciding(settings)
        compared = trained if complete else given
    else:
        given = record(settings)
        compared = trained | given if complete else given
    # An option that came after the model was trained must leave the features as they were.
    dormant = {name for name, o in known.items() if given.get(name) == o.default} - trained.keys()
    _require(mapping.path, trained, given, (n for n in compared if n not in dormant), settings)


def check_tracker(mapping: TrainedMapping, settings: Settings) -> None:
    """The mapping brings its own, so without a method, a tracker's options can only repeat it."""
    if settings["suppress"] == "none":
        stated = pick(TRACKING, settings)
        _require(mapping.path, mapping.model.noise, stated, stated, settings)


def _deciding(settings: Settings) -> Settings:
    ignored = _INCIDENTAL | (
        {o.name for o in TRACKING} if settings.get("suppress") == "none" else set()
    )
    return {
        k: v for k, v in settings.items() if k not in ignored and not k.startswith(("post", "vtln"))
    }


def _require(
    path: str, trained: Settings, given: Settings, names: Iterable[str], as_typed: Settings
) -> None:
    for name in names:
        if trained.get(name) != given.get(name):
            old, new = (
                f"no {flag(name)}" if s.get(name) is None else flag(name, s[name])
                for s in (trained, given)
            )
            source = f", from {as_typed[name]}" if as_typed.get(name) != given.get(name) else ""
            raise FrontendError(f"{path} was trained with {old}, but here there is {new}{source}")
