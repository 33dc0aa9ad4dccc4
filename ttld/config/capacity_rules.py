"""The rules for capacities and for l-TTL. A setting that would have no effect is refused."""

from ttld.config.places import require, within
from ttld.config.policies import DEFAULT_POLICY, POLICIES
from ttld.config.settings import Config, ContentType
from ttld.config.spaces import SHARED_SPACE

_DEFAULTS = ContentType()
_POLICY_SETTINGS = sorted({name for policy in POLICIES.values() for name in policy.settings})


def check_capacity_of(settings: ContentType) -> None:
    """The rules that need only the type itself."""
    if not settings.traits.learns:
        return
    fills = ", which fills the capacity," if settings.fills_space else ""
    for name in _POLICY_SETTINGS:
        require(
            name in settings.traits.settings or getattr(settings, name) == getattr(_DEFAULTS, name),
            name,
            f"policy {settings.policy}{fills} takes no {name}. Leave it out, or name a policy "
            f"that takes it, such as {_policy_taking(name)}.",
        )


def _policy_taking(setting: str) -> str:
    return next(
        each.name for each in (DEFAULT_POLICY, *POLICIES.values()) if setting in each.settings
    )


def check_spaces(config: Config) -> None:
    types = config.content_types
    for position, settings in enumerate(types):
        with within("content_types", position):
            _check_share(settings)
            _check_zones(settings, types)
    spaces = {each.space.name for each in types if each.space}
    require(
        config.capacity is None or SHARED_SPACE in spaces,
        "capacity",
        "every content type has a capacity of its own, so none shares this one. Leave it out.",
    )
    require(
        spaces or config.storage in (None, "plain"),
        "storage",
        "storage says how bytes count against a capacity. Set a capacity, or leave it out.",
    )
    require(
        config.maximize == "both" or any(each.fills_space for each in types),
        "maximize",
        "maximize needs a capacity, and a content type with no hit_rate to fill it. For a target, "
        "use metric.",
    )
    require(
        config.enforce is None or config.storage in (None, "plain", config.enforce.proxy),
        "storage",
        f"storage is {config.storage}, but enforce.proxy names another proxy. Leave storage out.",
    )


def _check_share(settings: ContentType) -> None:
    require(
        settings.weight == 1 or settings.fills_space,
        "weight",
        "weight shares out a capacity among the types with no hit_rate and no other policy. "
        "Leave it out here.",
    )
    require(
        settings.metric == "object" or not settings.fills_space,
        "metric",
        "metric belongs to a hit_rate. To fill the capacity for bytes, use `maximize: byte`.",
    )
    require(
        settings.capacity is None or settings.name != SHARED_SPACE,
        "name",
        f"'{SHARED_SPACE}' names the top-level capacity. Give this type another name.",
    )


def _check_zones(settings: ContentType, types: tuple[ContentType, ...]) -> None:
    zones = set(settings.match.zone if settings.match else ())
    owners = [
        f"'{each.name}'"
        for each in types
        if each.capacity and each.match and zones.intersection(each.match.zone)
    ]
    require(
        len(owners) < 2,
        "capacity" if settings.capacity else "match",
        f"{' and '.join(owners[:2])} each set a capacity for the zones of '{settings.name}'. Set "
        "a zone's capacity on one type; the other types of that zone share it.",
    )
