"""Which settings of a model go together. A setting that would have no effect is refused."""

from collections.abc import Iterable

from ttld.config.rules import SettingError, within
from ttld.config.settings import Section
from ttld.config.values import settings_of
from ttld.offline.model.spec import Catalogue, Law, ModelSpec

MAX_GROUPS = 64

_TREES = ("rr", "fifo", "climb")
_TIMED = ("lru", "h-lru", "lru-m", "rand-m")
_PROCESS_KEYS = ("burst", "mix", "d0", "d1")
_POLICIES_BY_KEY = {
    "lists": ("h-lru",),
    "virtual_lists": ("lru-m", "rand-m"),
    "method": ("rand-m", *_TREES),
    "start": ("rand-m", "rr", "climb"),
    "warm_up": (*_TIMED, "rr", "climb"),
    "parents": ("rr", "fifo"),
    **dict.fromkeys(("access", "access_costs", "storage_costs", "cost_caps"), _TREES),
    **dict.fromkeys((*_PROCESS_KEYS, "classes"), _TIMED),
}


def check_spec(spec: ModelSpec, *, from_log: bool) -> None:
    for key, policies in _POLICIES_BY_KEY.items():
        if spec.policy not in policies:
            _forbid(spec, [key], f"this is for {', '.join(policies)}; the policy is {spec.policy}")
    if spec.has_product_form:
        _forbid(spec, [*_PROCESS_KEYS, "classes", "virtual_lists"], "rand-m with a method has none")
    for key in ("streams", "classes"):
        if len(getattr(spec, key)) > MAX_GROUPS:
            raise SettingError(f"there may be {MAX_GROUPS} at most.", (key,))
    _check_capacity(spec)
    _check_access(spec.access, spec)
    if from_log:
        keys = ["objects", "zipf", "rates", "request_rate", "streams", "classes"]
        _forbid(spec, [*keys, "storage_costs"], "the log says what is requested")
        _check_process(spec)
    elif spec.classes:
        _forbid(spec, [*settings_of(Catalogue), "streams"], "each of the classes has its own")
        for position, each in enumerate(spec.classes):
            with within("classes", position):
                _check_process(each)
                _check_law(each, each.objects)
    elif spec.streams:
        _check_streams(spec)
    else:
        _check_process(spec)
        _check_law(spec, spec.objects)


def catalogue_objects(spec: ModelSpec) -> int | None:
    """The catalogue that streams share may be given by the length of their rates."""
    return spec.objects or max(len(law.rates) for law in (spec, *spec.streams)) or None


def _forbid(section: Section, keys: Iterable[str], reason: str) -> None:
    for key in keys:
        if getattr(section, key) != settings_of(type(section))[key].default:
            raise SettingError(f"{reason}. Leave it out.", (key,))


def _check_capacity(spec: ModelSpec) -> None:
    if not spec.capacity:
        raise SettingError("this is required. Say how many objects the cache holds.", ("capacity",))
    takes_one = spec.policy in ("lru", "h-lru") or (
        spec.policy == "climb" and max(spec.capacity) > 1
    )
    if takes_one and len(spec.capacity) > 1:
        raise SettingError(
            f"{spec.policy} takes one number, and got {len(spec.capacity)}. Commas separate the "
            "lists of lru-m, rand-m, rr and fifo.",
            ("capacity",),
        )


def _check_process(catalogue: Catalogue) -> None:
    if catalogue.burst is None:
        _forbid(catalogue, ["mix"], "it has no effect without burst")
    else:
        _forbid(catalogue, ["d0", "d1"], "burst already says how requests are spread")
    if bool(catalogue.d0) != bool(catalogue.d1):
        raise SettingError("a MAP needs both d0 and d1.", ("d0" if catalogue.d0 else "d1",))


def _check_law(law: Law, objects: int | None) -> None:
    if not law.rates:
        if objects is None:
            raise SettingError(
                "this is required, unless a log or `rates` says what is requested.", ("objects",)
            )
        return
    _forbid(law, ["zipf"], "`rates` already gives the popularity")
    if not any(law.rates):
        raise SettingError("at least one rate must be above 0.", ("rates",))
    if objects not in (None, len(law.rates)):
        raise SettingError(f"{len(law.rates):,} rates do not fit {objects:,} objects.", ("rates",))


def _check_streams(spec: ModelSpec) -> None:
    _forbid(spec, ["rates", "request_rate"], "each of the streams has its own")
    _forbid(spec, _PROCESS_KEYS, "streams send Poisson requests")
    objects = catalogue_objects(spec)
    _check_law(spec, objects)
    for position, stream in enumerate(spec.streams):
        with within("streams", position):
            _check_law(stream, objects)
            _check_access(stream.access, spec)
            if spec.policy not in _TREES:
                _forbid(stream, ["access", "synchronous"], f"this is for {', '.join(_TREES)}")
            if stream.synchronous:
                _forbid(stream, ["request_rate"], "a synchronous stream finds its own rate")


def _check_access(access: tuple[float, ...], spec: ModelSpec) -> None:
    lists = sum(spec.capacity) if spec.policy == "climb" else len(spec.capacity)
    if len(access) not in (0, 1, lists):
        raise SettingError(f"give one chance, or one for each of {lists:,} lists.", ("access",))
