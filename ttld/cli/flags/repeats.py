"""Says when a repeated flag loses a value."""

import logging
from collections import Counter

import click


class WarnsOfRepeats(click.Command):
    """Of a flag that takes one value, Click keeps the last and says nothing."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        for flag, times in Counter(given).items():
            if times > 1 and isinstance(flag, click.Option) and not (flag.multiple or flag.is_flag):
                logging.getLogger(__name__).warning(
                    "%s takes one value, and was given %d times. Only the last counts: %r.",
                    flag.opts[0],
                    times,
                    values[flag.name or ""],
                )
        return super().parse_args(ctx, args)
