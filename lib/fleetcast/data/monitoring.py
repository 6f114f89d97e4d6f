"""The JSON of Prometheus range queries and of CloudWatch GetMetricData."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

import pandas as pd

from fleetcast.errors import InputError, unknown

NAMING_LABELS = ("vm", "vm_name", "vmname", "domain", "name", "pod", "instance", "host", "node")


def documents(name: str, text: str) -> Iterator[Any]:
    """The responses in a file: one, a list of them, or several one after another."""
    decoder, rest = json.JSONDecoder(), text.strip()
    while rest:
        try:
            found, end = decoder.raw_decode(rest)
        except (json.JSONDecodeError, RecursionError) as error:
            raise InputError(f"{name} is not complete JSON ({error}). Export it again.") from None
        yield from found if isinstance(found, list) else [found]
        rest = rest[end:].lstrip()


def readings(responses: list[tuple[str, Any]], label: str | None, repairs: Counter) -> pd.DataFrame:
    """A table of vm, metric, time and value from (file name, response) pairs."""
    found: list[tuple[str, dict[str, str], list, list]] = []
    for name, response in responses:
        try:
            cloudwatch = "MetricDataResults" in response
            series = (
                _cloudwatch(name, response, repairs) if cloudwatch else _prometheus(name, response)
            )
            found += [(name, *parts) for parts in series]
            repairs["warnings in the export"] += len(
                response.get("warnings") or response.get("Messages") or ()
            )
        except (KeyError, TypeError, IndexError, AttributeError):
            raise InputError(
                f"{name} is JSON, but neither a Prometheus range query nor CloudWatch "
                "GetMetricData output. Save the whole response, or export CSV."
            ) from None
    if not found:
        raise InputError(
            f"{responses[0][0] if responses else 'The JSON'} holds no series. Check the query."
        )
    keys = _naming([labels for _, labels, _, _ in found], label)
    tables = []
    for name, labels, times, values in found:
        vm = "/".join(labels[key] for key in keys if key in labels) or labels.get("__name__", name)
        if not times:  # it stays known, as a series without readings
            times, values = next((times[:1] for _, _, times, _ in found if times), []), [None]
        columns = {
            "vm": vm,
            "metric": labels.get("__name__", ""),
            "time": times,
            "value": values[: len(times)],
        }
        tables.append(pd.DataFrame(columns).astype(str))
    return pd.concat(tables, ignore_index=True)


def _naming(all_labels: list[dict[str, str]], wanted: str | None) -> list[str]:
    """The labels that name a VM: the one asked for, one that tells all apart, or all that vary."""
    table = pd.DataFrame(all_labels).drop(columns="__name__", errors="ignore").drop_duplicates()
    if wanted is not None:
        if wanted not in table:
            raise unknown("label", wanted, table.columns)
        return [wanted]
    for key in (*NAMING_LABELS, "Label", "Id"):
        if key in table and table[key].notna().all() and table[key].is_unique:
            return [key]
    if list(table) == ["Label", "Id"] and table.groupby("Label").Id.nunique().max() == 1:
        return ["Label"]
    return [key for key in sorted(table) if table[key].nunique(dropna=False) > 1] or sorted(table)


def _prometheus(name: str, response: dict) -> Iterator[tuple[dict[str, str], list, list]]:
    if response.get("status") == "error":
        raise InputError(f"{name} is a failed query: {response.get('error')}. Run it again.")
    if (kind := response["data"]["resultType"]) != "matrix":
        raise InputError(f"{name} holds a {kind}, not a history. Use /api/v1/query_range.")
    for series in response["data"]["result"]:
        pairs = series["values"]
        yield dict(series["metric"]), [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _cloudwatch(
    name: str, response: dict, repairs: Counter
) -> Iterator[tuple[dict[str, str], list, list]]:
    for series in response["MetricDataResults"]:
        status, times, values = series.get("StatusCode"), series["Timestamps"], series["Values"]
        if status in ("InternalError", "Forbidden") or len(times) != len(values):
            raise InputError(
                f"{name}: the result {series['Id']!r} is incomplete ({status}). Request it again."
            )
        repairs["CloudWatch results marked partial (include every page)"] += status == "PartialData"
        yield {"Label": series.get("Label") or series["Id"], "Id": series["Id"]}, times, values
