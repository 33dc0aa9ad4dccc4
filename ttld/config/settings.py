"""Every setting, once: its type, unit, range, default and help text.

`ttld.config.file` reads files against these declarations, and the reference page is made from
them. Durations are held in seconds and sizes in bytes.
"""

from typing import Annotated, Literal, cast

from msgspec import Meta, Struct
from msgspec.structs import force_setattr, replace

from ttld.config.policies import POLICIES, PolicyName, TtlPolicy, Unchosen
from ttld.config.policies import Metric as Metric
from ttld.config.spaces import Claim, Maximize, Space, Storage, spaces_for

Timer = Literal["sliding", "fixed"]

DEFAULT_HIT_RATE = 0.8
LONGEST_TTL_SECONDS = 3650 * 86400
MAX_CONTENT_TYPES = 256

Duration = Annotated[float, Meta(ge=0, le=LONGEST_TTL_SECONDS, extra={"unit": "duration"})]
PositiveDuration = Annotated[float, Meta(gt=0, le=LONGEST_TTL_SECONDS, extra={"unit": "duration"})]
Size = Annotated[int, Meta(gt=0, le=2**62, extra={"unit": "size"})]
HitRate = Annotated[float, Meta(gt=0, lt=1, extra={"unit": "hit rate"})]
FileMode = Annotated[int, Meta(ge=0, le=0o777, extra={"unit": "file mode"})]
Count = Annotated[int, Meta(ge=1, le=1_000_000_000)]
Positive = Annotated[float, Meta(gt=0, le=1e12)]
Texts = tuple[str, ...]
NO_FLAG = Meta(extra={"flag": False})


def doc(help_text: str) -> Meta:
    return Meta(description=help_text)


class Section(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """A group of settings."""


class Match(Section, frozen=True, kw_only=True):
    """A request matches when each field that is set has a pattern that fits."""

    mime: Annotated[Texts, doc("MIME types, such as `image/*`.")] = ()
    path: Annotated[Texts, doc("Paths without the query. `*` also crosses `/`.")] = ()
    host: Annotated[Texts, doc("Host names, such as `*.example.org`.")] = ()
    zone: Annotated[Texts, doc("nginx's cache zones, by their `keys_zone` names.")] = ()


class TrafficModel(Section, frozen=True, kw_only=True):
    """Poisson requests with Zipf popularity."""

    objects: Annotated[Count, doc("Objects in the catalogue.")]
    zipf: Annotated[float, Meta(ge=0, le=10), doc("Exponent of the popularity law.")] = 0.8
    request_rate: Annotated[Positive, doc("Requests a second.")]
    object_size: Annotated[Size, doc("Mean size of an object.")] = 100_000
    one_hit_share: Annotated[
        float, Meta(ge=0, lt=1), doc("Share of requests for objects that never come back.")
    ] = 0.0


class ContentType(Section, frozen=True, kw_only=True):
    """A class of requests with its own target and loop."""

    name: Annotated[str, doc("The `content_type` label in metrics.")] = "default"
    match: Annotated[Match | None, doc("Which requests belong here. Unset matches all.")] = None
    policy: Annotated[
        PolicyName,
        doc("How TTLs are chosen. Under a capacity, a type with no `hit_rate` runs l-ttl."),
    ] = cast(PolicyName, Unchosen.FOR_TARGET)
    hit_rate: Annotated[
        HitRate | None,
        doc("The target. 0.8 when observing; required when enforcing, except to fill a capacity."),
    ] = None
    metric: Annotated[Metric, doc("Whether the target counts requests or bytes.")] = "object"
    capacity: Annotated[
        Size | None, doc("A space of its own. The other types of its zone share it."), NO_FLAG
    ] = None
    weight: Annotated[
        float, Meta(ge=1e-6, le=1e6), doc("Under a capacity, what a hit here is worth."), NO_FLAG
    ] = 1.0
    mean_size: Annotated[
        Size | Literal["min"], doc("Average bytes held, not a cap. For f-ttl and s-ttl.")
    ] = "min"
    size_rate: Annotated[
        PositiveDuration | None,
        doc("Byte-seconds held per byte requested, in place of `mean_size`."),
    ] = None
    ttl: Annotated[Duration | None, doc("The TTL of policy `fixed`.")] = None
    filter_ttl: Annotated[
        Duration | None, doc("Under policy `fixed`, the TTL of an object seen for the first time.")
    ] = None
    min_ttl: Annotated[Duration, doc("No TTL is shorter, but for the filter TTL.")] = 0.0
    max_ttl: Annotated[PositiveDuration, doc("No TTL is longer.")] = 7 * 86400.0
    initial_ttl: Annotated[
        Duration | None, doc("Where the loop starts. `ttld plan` writes it.")
    ] = None
    initial_filter_ttl: Annotated[
        Duration | None, doc("Where the filter TTL starts, under a size target.")
    ] = None
    traffic_model: Annotated[
        TrafficModel | None, doc("Solved for a starting TTL when `initial_ttl` is unset.")
    ] = None
    step: Annotated[
        PositiveDuration | Literal["auto"],
        doc("`auto`, or the seconds that one request moves the TTL, as in the paper."),
    ] = "auto"
    step_decay: Annotated[
        float,
        Meta(ge=0, le=1),
        doc("Divides a numeric `step` by (request number)^this. The paper takes 0.5 to 1."),
    ] = 0.0
    timer: Annotated[
        Timer, doc("`sliding` restarts on every request; `fixed` only on a miss, like max-age.")
    ] = "sliding"
    max_keys: Annotated[
        Count, doc("Keys remembered. Past it, those nearest to expiry are dropped.")
    ] = 10_000_000
    enforce: Annotated[bool, doc("`false` leaves this type to the proxy.")] = True
    space: Space | None = None
    """The capacity that it counts against. This is no setting: `Config` works it out."""

    @property
    def fills_space(self) -> bool:
        """Whether it has no target, and gets as many hits as its share of a capacity allows."""
        return self.space is not None and self.hit_rate is None and self.traits.learns

    @property
    def traits(self) -> TtlPolicy:
        return POLICIES[self.policy]

    @property
    def target_hit_rate(self) -> float | None:
        """The hit rate to judge by. A fixed TTL has one only if it was given."""
        if self.hit_rate is None and self.traits.adapts and not self.fills_space:
            return DEFAULT_HIT_RATE
        return self.hit_rate

    @property
    def filters(self) -> bool:
        """Whether the policy adapts a filter TTL, and so can follow a size target."""
        return self.traits.filters

    @property
    def target_mean_size_bytes(self) -> int | None:
        return self.mean_size if self.filters and self.mean_size != "min" else None

    @property
    def target_size_rate_seconds(self) -> float | None:
        return self.size_rate if self.filters else None


class LogSyntax(Section, frozen=True, kw_only=True):
    """How to read one log. The defaults detect it."""

    format: Annotated[
        str, doc("`auto`, a format's name, or an nginx `log_format` or Apache `LogFormat` string.")
    ] = "auto"
    fields: Annotated[
        dict[str, str],
        doc("The column or JSON field that holds each of ttld's fields, such as `{key: url}`."),
    ] = {}
    time_unit: Annotated[
        Literal["auto", "s", "ms", "us", "ns"], doc("The unit of times that are plain numbers.")
    ] = "auto"
    date_order: Annotated[
        Literal["auto", "dmy", "mdy"], doc("How to read a date such as 01/02/2024.")
    ] = "auto"
    decimal: Annotated[
        Literal["auto", "point", "comma"], doc("The decimal mark of numbers in CSV.")
    ] = "auto"


class Input(LogSyntax, frozen=True, kw_only=True):
    """One source of log lines."""

    listen: Annotated[
        str,
        doc(
            "`udp://HOST:PORT`, `tcp://HOST:PORT`, `unix:/path`, `unixgram:/path`, `file:/path` "
            "or `stdin`."
        ),
    ]
    mode: Annotated[FileMode, doc("Permissions of a Unix socket.")] = 0o660
    receive_buffer: Annotated[
        Size, doc("The kernel's buffer for datagrams. `net.core.rmem_max` caps it.")
    ] = 8 * 2**20
    max_connections: Annotated[Count, doc("Open connections. More are refused and counted.")] = 256


class Requests(Section, frozen=True, kw_only=True):
    """Which lines count, and what their key is."""

    methods: Annotated[Texts, doc("Methods that count.")] = ("GET", "HEAD")
    statuses: Annotated[
        tuple[Annotated[int, Meta(ge=100, le=599)], ...], doc("Response codes that count.")
    ] = (200, 206, 304)
    drop_query: Annotated[bool, doc("Leave the whole query out of the key.")] = False
    drop_params: Annotated[
        Texts, doc("Query parameters to leave out of the key, such as `utm_*`.")
    ] = ()


class Http(Section, frozen=True, kw_only=True):
    """Metrics, the status page and the API."""

    listen: Annotated[str, doc("`HOST:PORT`.")] = "127.0.0.1:19473"
    enable_reload: Annotated[bool, doc("Allow `POST /-/reload`.")] = False


class Enforce(Section, frozen=True, kw_only=True):
    """Makes the proxy obey, by purging each key when its TTL runs out."""

    proxy: Annotated[Literal["nginx", "varnish"], doc("The kind of proxy.")]
    address: Annotated[str, doc("Its purge endpoint: `unix:/path` or `tcp://HOST:PORT`.")]
    max_rate: Annotated[Positive, doc("Purges a second.")] = 5000.0
    max_queue: Annotated[
        Count, doc("Keys waiting to be purged. More are left to the proxy, and counted.")
    ] = 1_000_000
    timeout: Annotated[PositiveDuration, doc("How long the proxy may take to answer.")] = 5.0


class Config(Section, frozen=True, kw_only=True):
    """The whole file."""

    inputs: Annotated[tuple[Input, ...], doc("Where log lines come from.")] = (
        Input(listen="udp://127.0.0.1:19474"),
        Input(listen="tcp://127.0.0.1:19474"),
    )
    requests: Annotated[Requests, doc("Which lines count, and what their key is.")] = Requests()
    http: Annotated[Http, doc("Metrics, the status page and the API.")] = Http()
    state_dir: Annotated[str | None, doc("Where state is saved. Unset saves nothing.")] = None
    save_interval: Annotated[PositiveDuration, doc("Time between saves of the state.")] = 60.0
    enforce: Annotated[Enforce | None, doc("The proxy to purge. Unset only observes.")] = None
    capacity: Annotated[
        Size | None,
        doc("What the proxy may hold: nginx's `max_size`, or Varnish's storage size."),
    ] = None
    maximize: Annotated[
        Maximize, doc("The hit rate to raise under a capacity. `both` is object plus byte.")
    ] = "both"
    storage: Annotated[
        Storage | None,
        doc("How held bytes count against a capacity. Unset is `enforce`'s proxy, or `plain`."),
    ] = None
    content_types: Annotated[
        tuple[ContentType, ...], doc("Classes of requests. The first match wins.")
    ] = (ContentType(),)

    def __post_init__(self) -> None:
        claims = [
            Claim(each.name, each.capacity, frozenset(each.match.zone if each.match else ()))
            for each in self.content_types
        ]
        storage = self.storage or (self.enforce.proxy if self.enforce else "plain")
        spaces = spaces_for(claims, self.capacity, self.maximize, storage)
        force_setattr(self, "content_types", tuple(map(_placed, self.content_types, spaces)))


def _placed(settings: ContentType, space: Space | None) -> ContentType:
    policy: str = settings.policy
    if isinstance(policy, Unchosen):
        fills = space is not None and settings.hit_rate is None
        policy = Unchosen.FOR_CAPACITY if fills else Unchosen.FOR_TARGET
    return replace(settings, space=space, policy=policy)
