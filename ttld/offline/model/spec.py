"""The question: a cache and its traffic. Each key of a model file is declared here, once."""

from typing import Annotated, Literal

from msgspec import Meta

from ttld.config.settings import Count, Duration, Positive, Section, doc
from ttld.models.traffic import MAX_GROUPED_OBJECTS, MAX_ZIPF_EXPONENT

ReplacementPolicy = Literal["lru", "h-lru", "lru-m", "rand-m", "rr", "fifo", "climb"]
Method = Literal["auto", "exact", "mva", "spa", "rmf", "fpi", "monte-carlo"]

DEFAULT_ZIPF = 0.8

Amounts = tuple[Annotated[float, Meta(ge=0)], ...]
Chances = tuple[Annotated[float, Meta(ge=0, le=1)], ...]
Matrix = tuple[tuple[float, ...], ...]
Position = Annotated[int, Meta(ge=0, le=MAX_GROUPED_OBJECTS)]


class Law(Section, frozen=True, kw_only=True):
    """How often each object is requested."""

    zipf: Annotated[
        Annotated[float, Meta(ge=0, le=MAX_ZIPF_EXPONENT)] | None,
        doc(f"The exponent of the popularity law. Default: {DEFAULT_ZIPF}."),
    ] = None
    rates: Annotated[Amounts, doc("Each object's requests a second, in place of `zipf`.")] = ()
    request_rate: Annotated[
        Positive | None, doc("Requests a second in all. Without it, times count requests.")
    ] = None


class Catalogue(Law, frozen=True, kw_only=True):
    """Objects, and how their requests are spread in time."""

    objects: Annotated[
        Annotated[int, Meta(ge=1, le=MAX_GROUPED_OBJECTS)] | None,
        doc("The number of objects in the catalogue."),
    ] = None
    burst: Annotated[
        Positive | None,
        doc("Requests come at this many times the mean rate, or as many times slower."),
    ] = None
    mix: Annotated[
        Annotated[float, Meta(gt=0, le=1)] | None,
        doc("The chance that the pace of `burst` is drawn anew after a request. Default: 1."),
    ] = None
    d0: Annotated[Matrix, doc("A MAP's rates without a request, in place of `burst`.")] = ()
    d1: Annotated[Matrix, doc("Its rates with a request.")] = ()


class ObjectClass(Catalogue, frozen=True, kw_only=True):
    """A catalogue of its own, such as one content provider's."""

    name: Annotated[str | None, doc("Its name in the results.")] = None


class Synchronous(Section, frozen=True, kw_only=True):
    """Clients that wait for each reply."""

    pool_size: Annotated[Count, doc("The number of clients.")]
    think_time: Annotated[Duration, doc("The pause after a reply.")]
    miss_time: Annotated[Duration, doc("How long a miss takes.")]
    hit_time: Annotated[Duration, doc("How long a hit takes.")] = 0.0


class Stream(Law, frozen=True, kw_only=True):
    """One of several sources of requests for the same catalogue."""

    name: Annotated[str | None, doc("Its name in the results.")] = None
    offset: Annotated[Position, doc("Moves its popularity on by this many objects.")] = 0
    access: Annotated[Chances, doc("Its own `access`.")] = ()
    synchronous: Annotated[Synchronous | None, doc("In place of `request_rate`.")] = None


class ModelSpec(Catalogue, frozen=True, kw_only=True):
    """A whole model file."""

    policy: Annotated[ReplacementPolicy, doc("The replacement policy. Default: lru.")] = "lru"
    capacity: Annotated[
        tuple[Annotated[int, Meta(ge=1, le=2**53)], ...],
        doc("Objects that each list holds, entry list first."),
    ] = ()
    lists: Annotated[Count | None, doc("The number of lists of h-lru. Default: 2.")] = None
    virtual_lists: Annotated[
        Position, doc("How many of the first lists of lru-m or rand-m hold only keys.")
    ] = 0
    method: Annotated[
        Method, doc("For rr, fifo, climb and rand-m. By default the model's size decides.")
    ] = "auto"
    warm_up: Annotated[
        bool, doc("Also find how long a cold start takes to come within 5% of the hit rate.")
    ] = False
    start: Annotated[
        Literal["empty", "stale"], doc("A `stale` cache starts full of objects that nobody wants.")
    ] = "empty"
    parents: Annotated[
        tuple[Position, ...], doc("Each list's parent. Lists count from 1, and 0 is outside.")
    ] = ()
    access: Annotated[
        Chances, doc("The chance that a request moves its object into each list from its parent.")
    ] = ()
    access_costs: Annotated[Amounts, doc("What a move into each list costs.")] = ()
    storage_costs: Annotated[Amounts, doc("What each object costs while it is held.")] = ()
    cost_caps: Annotated[Amounts, doc("The most storage cost: in all, or in each list.")] = ()
    streams: Annotated[tuple[Stream, ...], doc("Sources of requests for one catalogue.")] = ()
    classes: Annotated[tuple[ObjectClass, ...], doc("Catalogues that share the cache.")] = ()

    @property
    def has_product_form(self) -> bool:
        """Whether Casale and Gast's methods answer it. RAND(m) is their RR on a line of lists."""
        if self.policy == "rand-m":
            return self.method != "auto"
        return self.policy in ("rr", "fifo", "climb")
