"""What can happen to a request's URI between the client and a location's upstream."""

from typing import NamedTuple

from ttld.enforce.setup.tree import Directive

# Code that can rewrite or redirect in ways that the config does not show.
_SCRIPT_NAMES = frozenset(
    f"{phase}_by_lua{form}"
    for phase in ("server_rewrite", "rewrite", "access", "content")
    for form in ("", "_block", "_file")
) | {"js_content", "perl", "echo_exec"}


def modifier_and_name(location: Directive) -> tuple[str, str]:
    """Such as ("=", "/a"), ("~*", "\\.png$"), ("@", "app") or ("", "/"). The space is optional."""
    if len(location.args) > 1:
        return location.args[0], location.args[1]
    [name] = location.args
    modifier = next((each for each in ("=", "~*", "~", "@") if name.startswith(each)), "")
    return modifier, name.removeprefix(modifier)


def steps_of(block: Directive) -> list[Directive]:
    """Its own directives with those of its `if`s, but not those of nested locations."""
    return block.children + [each for branch in block.own("if") for each in branch.children]


def rewrites_uri(directive: Directive) -> bool:
    """Not so for a `rewrite` that sends the client a redirect."""
    if directive.name in _SCRIPT_NAMES:
        return True
    if directive.name == "set":
        return directive.args[0].lower() == "$args"
    return (
        directive.name == "rewrite"
        and directive.args[-1] not in ("redirect", "permanent")
        and not directive.args[1].startswith(("http://", "https://", "$scheme"))
    )


def breaks(directive: Directive) -> bool:
    return (
        directive.name == "rewrite" and rewrites_uri(directive) and directive.args[2:] == ["break"]
    )


def may_break_unseen(steps: list[Directive]) -> bool:
    """Whether a script, or a `break` on its own, may do what `rewrite ... break` does."""
    names = {each.name for each in steps}
    return names >= {"rewrite", "break"} or not names.isdisjoint(_SCRIPT_NAMES)


def can_rewrite_away(location: Directive) -> bool:
    return any(
        each.name != "set" and rewrites_uri(each) and not breaks(each)
        for each in steps_of(location)
    )


def can_hand_over(location: Directive) -> bool:
    """Whether a request may go on to another location before it is sent upstream."""
    return bool(location.own("try_files")) or can_rewrite_away(location)


class ServerRewrites(NamedTuple):
    anywhere: bool
    """Something in the server can change a URI."""
    in_a_location: bool
    before_locations: bool
    may_break_before_locations: bool


def rewrites_in(server: Directive) -> ServerRewrites:
    everything = list(server.walk())
    exact = {modifier_and_name(each) for each in server.own("location")}
    outer = server.enclosing("http")
    first_steps = steps_of(server) + [each for name in _SCRIPT_NAMES for each in outer.own(name)]

    def redirects(directive: Directive) -> bool:
        target = directive.args[-1] if directive.args else ""
        if directive.name in ("try_files", "error_page"):
            is_uri = not target.startswith(("@", "=", "http://", "https://"))
            return is_uri and ("=", target) not in exact
        # An upstream's X-Accel-Redirect is how most `internal` locations are reached.
        return directive.name in ("internal", "index")

    inherited = server.inherited("error_page") + server.inherited("index")
    in_a_location = any(map(rewrites_uri, everything))
    before_locations = any(map(rewrites_uri, first_steps))
    return ServerRewrites(
        anywhere=in_a_location or before_locations or any(map(redirects, everything + inherited)),
        in_a_location=in_a_location,
        before_locations=before_locations,
        may_break_before_locations=any(map(breaks, first_steps)) or may_break_unseen(first_steps),
    )
