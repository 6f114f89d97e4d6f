"""RVTools' sheets, in a workbook or as CSV files. Its memory is in MiB."""

import re
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from fleetcast_readers.errors import InputError
from fleetcast_readers.estates.listing import Listing
from fleetcast_readers.files.sheets import pages, parse_table

# By sheet: our name for a column, and its headings as shown and as written with -DBColumnNames.
# Those are in lower case, with letters only, and without the sheet's name.
COLUMNS = {
    "vhost": {
        "host": "host name",
        "cores": "cores numcpucores",
        "memory": "memory memorysize",
        "speed": "speed cpumhz",
        "cluster": "cluster",
        "datacenter": "datacenter",
        "generation": "cpumodel",
        "rack": "vsanfaultdomainname",
        "drain": "inmaintenancemode",
        "quarantine": "inquarantinemode",
        "status": "configstatus",
    },
    "vinfo": {
        "vm": "vm vmname",
        "host": "host",
        "vcpus": "cpus",
        "memory": "memory memorymib memorymb",
        "state": "powerstate",
        "template": "template",
        "dns": "dnsname guesthostname",
        "connection": "connectionstate",
        "path": "path",
        "a DRS rule": "clusterrules clusterrule clusterrulenames",
        "fault tolerance": "ftstate faulttolerancestate",
        "a passthrough device": "fixedpassthruhotplug fixedpassthruhotplugenabled",
        "latency sensitivity": "latencysensitivity",
    },
    "vdisk": {
        "vm": "vm vmname",
        "path": "path diskpath",
        "a raw disk": "raw",
        "a shared disk": "sharingmode",
        "a shared SCSI bus": "sharedbus controllersharedbus",
    },
    "vusb": {"vm": "vm vmname", "a USB device": "connected"},
    "vdatastore": {"name": "name", "hosts": "hosts numhosts"},
}
NEEDED = {"vhost": ["host", "cores", "memory"], "vinfo": ["vm", "host", "vcpus", "memory", "state"]}
FALSE = ["", "false", "0", "falsch", "faux", "onwaar", "falso"]
# A column whose name has a space keeps a VM in place, unless it holds one of these.
ORDINARY = [*FALSE, "none", "notconfigured", "normal", "low", "sharingnone", "nosharing"]
_SHEET = re.compile(rf"(?:^|_)(?:tab)?({'|'.join(COLUMNS)})(?:\.csv)?$", re.I)


def listing(files: list[tuple[str, bytes]]) -> Listing | None:
    if not (sheets := dict(found for file in files for found in _sheets(*file))):
        return None
    if missing := NEEDED.keys() - sheets.keys():
        raise InputError(
            f"The RVTools export lacks its sheet {min(missing)}. Export all to Excel, or give the "
            "folder with both CSV files."
        )
    tables = {name: _renamed(name, sheets.get(name, pd.DataFrame())) for name in COLUMNS}
    return Listing("RVTools", _hosts(tables["vhost"], tables["vinfo"]), _vms(tables))


def _hosts(hosts: pd.DataFrame, vms: pd.DataFrame) -> pd.DataFrame:
    cores, cluster = _numbers(hosts.cores), hosts.cluster
    if cluster.any():
        # A host in no cluster stands alone, and two data centres may have clusters of one name.
        shared = hosts.datacenter.groupby(cluster).transform("nunique") > 1
        cluster = cluster.mask(shared, hosts.datacenter + "/" + cluster)
        cluster = cluster.mask(hosts.cluster == "", hosts.host)
    # Yellow can be as little as an open SSH port. Where no host is green, it tells none apart.
    usual = "green" if _among(hosts.status, ["green"]).any() else "yellow"
    cut_off = vms.host[_among(vms.connection, ["disconnected", "notresponding", "inaccessible"])]
    unwell = ("status " + hosts.status).mask(_among(hosts.status, ["", usual]), "")
    unwell = unwell.mask(hosts.host.isin(cut_off), "it has VMs that cannot be reached")
    return hosts[["host", "generation", "rack"]].assign(
        cores=cores,
        mhz=cores * _numbers(hosts.speed),
        memory_gib=_numbers(hosts.memory) / 1024,
        cluster=cluster,
        drain=~_among(hosts.drain, FALSE),
        unwell=unwell.where(_among(hosts.quarantine, FALSE), "in quarantine"),
    )


def _vms(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    vms, stores = tables["vinfo"], tables["vdatastore"]
    local = stores.name[stores.hosts == "1"]
    stays: dict[str, str] = {}
    for table in (vms, tables["vdisk"], tables["vusb"]):
        for why in table.filter(like=" "):
            stays |= dict.fromkeys(table.vm[~_among(table[why], ORDINARY)], why)
        if "path" in table:
            store = table.path.str.extract(r"^\[(.*?)\]", expand=False)
            stays |= dict.fromkeys(table.vm[store.isin(local)], "a disk that only its host reaches")
    reasons = vms.vm.map(stays).where(_among(vms.connection, ["", "connected"]), vms.connection)
    off = _among(vms.state, ["poweredoff", "suspended"]).map({True: "powered off", False: ""})
    return vms[["vm", "host"]].assign(
        vcpus=_numbers(vms.vcpus),
        memory_gib=_numbers(vms.memory) / 1024,
        names=[[name] for name in vms.dns],
        idle=off.where(_among(vms.template, FALSE), "templates"),
        stays=reasons.fillna("").where(_among(vms.state, ["poweredon"]), "an unknown power state"),
    )


def _sheets(name: str, content: bytes) -> Iterator[tuple[str, pd.DataFrame]]:
    if content.startswith(b"PK"):
        for title, rows in pages(name, content, _SHEET.search).items():
            if (found := _SHEET.search(title)) and (rows := list(filter(any, rows))):
                cells = pd.DataFrame(rows).fillna("")
                yield found[1].lower(), cells[1:].set_axis(cells.iloc[0], axis=1)
    elif found := _SHEET.search(name):
        yield found[1].lower(), parse_table(name, content, Counter())


def _renamed(name: str, sheet: pd.DataFrame) -> pd.DataFrame:
    table = sheet.rename(columns=lambda text: re.sub(r"\W", "", text.lower()).removeprefix(name))
    table, found = table.loc[:, ~table.columns.duplicated()], {}
    for ours, theirs in COLUMNS[name].items():
        present = [heading for heading in theirs.split() if heading in table]
        if not present and ours in NEEDED.get(name, ()):
            raise InputError(
                f"RVTools' sheet {name} lacks the column {theirs.split()[0]!r}. Export it whole."
            )
        found[ours] = table[present[0]].str.strip() if present else ""
    return pd.DataFrame(found, table.index, dtype=object).reset_index(drop=True)


def _numbers(cells: pd.Series) -> pd.Series:
    """All are whole, so a mark before three digits groups thousands."""
    return pd.to_numeric(cells.str.replace(r"[\s,.'](?=\d{3}(\D|$))", "", regex=True), "coerce")


def _among(cells: pd.Series, values: list[str]) -> pd.Series:
    return cells.str.casefold().str.replace(" ", "").isin(values)
