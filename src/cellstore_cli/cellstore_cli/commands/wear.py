"""The command that lists the most worn cells."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING

from cellstore_cli.declaring import JSON, argument, command
from cellstore_cli.showing import clock, exported, place, print_table
from cellstore_core.cli.toolkit.arguments import between
from cellstore_core.record.documents import forecast_document
from cellstore_core.record.queries import Forecast

if TYPE_CHECKING:
    from cellstore_client import Client


@command(argument("--top", type=between(int, 1, 10**9), default=20, metavar="N", help="how many (20)"), JSON)
def wear(client: Client, args: Namespace) -> None:
    """List the cells nearest their wear limit, with the expected date.

    The date assumes that a cell is used as much as it has been since its count began.
    """
    forecasts = client.wear(args.top)
    if not exported(args, forecasts, forecast_document):
        header = ("cell", "axis", "transfers", "limit", "used", "reaches its limit")
        print_table(header, list(map(_row, forecasts)), right=header[2:5])


def _row(forecast: Forecast) -> tuple[str, ...]:
    when = "due for service" if forecast.due else clock(forecast.expected)[:-3] if forecast.expected else "-"
    limit = (f"{forecast.limit:,}", f"{forecast.share:.1%}") if forecast.limit else ("none", "-")
    return place(forecast.at), forecast.axis, f"{forecast.transfers:,}", *limit, when
