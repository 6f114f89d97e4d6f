"""The options for reading usage, which every command shares. It loads nothing but typer."""

from collections.abc import Callable
from functools import partial
from inspect import Signature, signature
from typing import Annotated, Any

import typer

Text = str | None
Texts = list[str] | None
Flag = bool | None

_reading = partial(typer.Option, rich_help_panel="Reading the usage")
_server = partial(typer.Option, rich_help_panel="Reading from Prometheus")


def file_options(
    id_column: Annotated[Text, _reading(help="The VM's column or label, or: file, folder.")] = None,
    time_column: Annotated[Text, _reading(help="The column of times.")] = None,
    value_column: Annotated[Text, _reading(help="The column, metric or statistic to read.")] = None,
    wide: Annotated[Flag, _reading("--wide", help="Every column but the time is a VM.")] = None,
    day_first: Annotated[Flag, _reading("--day-first/--month-first", help="Of 01/02/2025.")] = None,
    timezone: Annotated[Text, _reading(help="Of times without an offset: Europe/Berlin.")] = None,
    decimal: Annotated[Text, _reading(help="The decimal mark, a point or a comma.")] = None,
    encoding: Annotated[Text, _reading(help="The code page, such as cp1251.")] = None,
    sheet: Annotated[Text, _reading(help="The sheet of a workbook.")] = None,
    counter: Annotated[Flag, _reading("--counter/--no-counter", help="Running totals?")] = None,
    since: Annotated[Text, _reading(help="Drop readings before this date.")] = None,
    until: Annotated[Text, _reading(help="Drop readings from this date on.")] = None,
) -> None:
    """Options for reading a file."""


def fleet_options(
    usage: Annotated[
        Texts, typer.Argument(help="A file or folder of usage, or cpu=FILE memory=FILE.")
    ] = None,
    prometheus: Annotated[
        Text,
        _server(
            help="In place of a file. A token goes in FLEETCAST_PROMETHEUS_TOKEN.", metavar="URL"
        ),
    ] = None,
    exporter: Annotated[
        Text, _server(help="cadvisor, docker, node or libvirt. Default: the one it has.")
    ] = None,
    query: Annotated[
        Texts, _server(help="Your own PromQL, or cpu=PromQL for each resource.")
    ] = None,
    days: Annotated[float | None, _server(help="Of history. Default: 28.")] = None,
    step: Annotated[Text, _server(help="Between readings. Default: 5m.")] = None,
    timeout: Annotated[
        float | None, _server(help="Seconds for each request. Default: 120.")
    ] = None,
) -> None:
    """Options for a fleet's usage, from a file or a server."""


def also(*groups: Callable) -> Callable[[Callable], Callable]:
    """A command gets the parameters of `groups` too, in its **given."""

    def extended(command: Any) -> Callable:
        *own, _ = signature(command).parameters.values()
        shared = [each for group in groups for each in signature(group).parameters.values()]
        command.__signature__ = Signature([*own, *shared])
        return command

    return extended
