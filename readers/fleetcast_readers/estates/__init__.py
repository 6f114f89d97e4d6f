"""A cluster's hosts and VMs, as RVTools, Proxmox and Kubernetes list them."""

import json
from collections import Counter
from pathlib import Path

from fleetcast_readers.errors import InputError
from fleetcast_readers.estates import kubernetes, proxmox, rvtools
from fleetcast_readers.estates.listing import Listing
from fleetcast_readers.files.archives import contents
from fleetcast_readers.files.text import is_binary


def read_listing(path: str | Path) -> Listing | None:
    """None if it is an ordinary table."""
    files = list(contents(path, Counter()))
    if found := rvtools.listing(files):
        return found
    name, content = files[0]
    text = "" if is_binary(content) else content.decode().lstrip()
    if text.startswith(("┌", "+--", "apiVersion:")):
        remedy = "kubectl -o json" if text[0] == "a" else "pvesh with --output-format json"
        raise InputError(f"{name} is not JSON. Run {remedy}.")
    if not text.startswith(("{", "[")):
        return None
    try:
        data = json.loads(text)
        if isinstance(data, dict) and "items" in data:
            return kubernetes.listing(data["items"])
        return proxmox.listing(data["data"] if isinstance(data, dict) else data)
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(
            f"{name} is not the whole output of `kubectl get nodes,pods -A -o json` or `pvesh get "
            "/cluster/resources --output-format json`. Export it again."
        ) from None
