"""The hosts that a user owns, as they retire, and the orders that keep them enough."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from fleetcast.errors import InputError
from fleetcast.packing import buy_servers
from fleetcast_planner.inputs.cluster_files import Amounts, Source, load_catalogue
from fleetcast_planner.placement.estate import Estate
from fleetcast_planner.placement.terms import for_each
from fleetcast_planner.runway.demand import Part, limits_of

QUARTER = 91  # days
PIECES = 64  # that the smallest server's worth of demand is cut into, for packing
COLUMNS = ["order_on", "arrives", "server", "count", "cost"]


@dataclass(frozen=True, eq=False)
class Supply:
    """Amounts are by limit, in shares of the most that any host offers."""

    hosts: pd.DataFrame  # [(cluster, failure domain), limit], in the order that they are used
    largest: pd.Series  # [limit]: a real host, named by its place in the inventory
    retire: np.ndarray  # [host]: a date, or NaT
    spare: bool
    in_racks: bool  # the spare is a whole domain of several hosts
    counted: bool  # or `hosts` is one host that stands for an unknown number

    @classmethod
    def of(cls, estate: Estate, part: Part, count: int | None, in_use: np.ndarray) -> Self:
        """The hosts `in_use` come first, and then the others by their value."""
        cluster, hosts = estate.cluster, estate.cluster.hosts
        table = pd.DataFrame(np.c_[hosts.capacity, hosts.room], columns=limits_of(estate))
        own = np.flatnonzero(part.hosts)
        largest = table.iloc[own[np.lexsort([-hosts.size[own], hosts.drained[own]])[0]]].copy()
        if not cluster.inventory:
            index = pd.MultiIndex.from_product([[0], range(count or 1)])
            never = np.full(len(index), np.datetime64("NaT", "ns"))
            alike = pd.DataFrame(1.0, index, table.columns)
            return cls(alike, largest, never, cluster.spare, False, bool(count))
        domain = hosts.domains[cluster.lost_level]
        table[hosts.drained] = 0  # it may have to stay on, but has no room to offer
        table = table.set_axis(pd.MultiIndex.from_arrays([hosts.pool, domain]))
        order = np.r_[hosts.by_value(), np.intersect1d(in_use, np.flatnonzero(hosts.drained))]
        order = order[part.hosts[order]].astype(int)
        turn = pd.Series(order).groupby([np.isin(order, in_use), domain[order]]).cumcount()
        order = order[np.lexsort([turn, ~np.isin(order, in_use)])]  # one of each rack in turn
        retire = cluster.inventory.retire.mask(hosts.drained).to_numpy()[order]
        return cls(table.iloc[order], largest, retire, cluster.spare, bool(cluster.lost), True)

    def usable(self, hosts: pd.DataFrame) -> pd.DataFrame:
        """[count, limit]: what the first so many `hosts` offer, from none to all.

        With a spare, the largest domain of each cluster does not count.
        """
        largest = hosts.groupby(level=[0, 1]).cumsum().groupby(level=0).cummax()
        more_spare = largest - largest.groupby(level=0).shift(fill_value=0)
        added = hosts.to_numpy() - self.spare * more_spare.to_numpy()
        offered = np.vstack([np.zeros(hosts.shape[1]), added.cumsum(axis=0)])
        return pd.DataFrame(offered, columns=hosts.columns)

    def with_more(self, hosts: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
        """The `new` join the first cluster. Each goes to the rack that is then the smallest."""
        pool, taken = self.hosts.index[0][0], self.hosts.index.get_level_values(1)
        domains = max([*taken, *hosts.index.get_level_values(1)]) + 1 + np.arange(len(new))
        if self.in_racks:
            sizes = hosts.sum(axis=1).groupby(level=1).sum().reindex(self._racks, fill_value=0)
            filling = sizes.to_numpy() + new.sum(axis=1).mean() * np.arange(len(new))[:, None]
            domains = sizes.index[filling.argsort(None, "stable")[: len(new)] % len(sizes)]
        index = pd.MultiIndex.from_product([[pool], domains])
        return pd.concat([hosts, new.set_axis(index)])

    @property
    def _racks(self) -> list[int]:
        """Of the first cluster. If it has just one, new hosts start a second."""
        racks = list(self.hosts.loc[self.hosts.index[0][0]].index.unique())
        return racks if len(racks) > 1 else [*racks, -1]

    def more(self, number: int) -> pd.DataFrame:
        return pd.DataFrame(np.tile(self.largest, (number, 1)), columns=self.hosts.columns)

    def on(self, day: pd.Timestamp) -> pd.DataFrame:
        return self.hosts[~(self.retire <= day)]

    def left(self, days: pd.DatetimeIndex) -> pd.Series:
        """By day: how many of today's hosts there are."""
        retired = np.searchsorted(np.sort(self.retire), days, "right")
        return pd.Series(len(self.hosts) - retired, days)

    def hosts_for(self, demand: pd.DataFrame) -> pd.Series:
        """By day: real hosts, with the spare. Past those that are left, more of the largest."""
        wanted, counts = demand - 1e-6, []
        for _, days in wanted.groupby(self.left(demand.index), sort=False):
            hosts = self.on(days.index[0])
            # These settle the spare and even out the racks. From there each host adds the same.
            settling = self.more(2 + self.in_racks * len(hosts))
            offered = self.usable(self.with_more(hosts, settling)).to_numpy()
            within = [np.searchsorted(own, days.iloc[:, at]) for at, own in enumerate(offered.T)]
            beyond = np.ceil(((days - offered[-1]) / self.largest).max(axis=1).clip(0))
            if self.in_racks:
                beyond = np.ceil(beyond * len(self._racks) / (len(self._racks) - 1))
            counts.append(np.max(within, axis=0).clip(1, len(offered) - 1) + beyond)
        return pd.concat(counts).astype(int)

    def orders(
        self,
        demand: pd.DataFrame,
        fewest: pd.Series,
        servers: tuple[pd.DataFrame, pd.Series],
        lead_days: int,
    ) -> pd.DataFrame:
        """One each quarter, which covers the demand from its arrival until the next one's.

        `fewest` is by day: how many hosts the rules take, whatever their size.
        """
        (catalogue, prices), rows = servers, []
        bought, lead = self.hosts[:0], pd.Timedelta(days=lead_days)
        for day in demand.index[: len(demand) - lead_days : QUARTER] if self.counted else []:
            served = demand.loc[day + lead :][:QUARTER]
            # A new server may be larger than the spare, which takes another round.
            while True:
                hosts = pd.concat([self.on(served.index[-1]), bought])
                short = (served.max() - self.usable(hosts).iloc[-1]).clip(0)
                if short.max() > 1e-6:
                    order = _cheapest(short, catalogue, prices)
                elif (missing := fewest[served.index].max() - len(hosts)) > 0:
                    order = pd.Series({catalogue.min(axis=1).idxmax(): missing})
                else:
                    break
                new = catalogue.loc[order.index.repeat(order)]
                bought = pd.concat([bought, self.with_more(hosts, new)[len(hosts) :]])
                rows += [(day, day + lead, name, n, n * prices[name]) for name, n in order.items()]
        table = pd.DataFrame(rows, columns=COLUMNS).astype({"count": int, "cost": float})
        return table.groupby(COLUMNS[:3], as_index=False).sum()


def _cheapest(short: pd.Series, catalogue: pd.DataFrame, prices: pd.Series) -> pd.Series:
    """The count of each server. The purchase knows two resources: it gets the two shortest."""
    lacking = short / catalogue.min()
    lacking = lacking[lacking.groupby(level=0).idxmax().tolist()].nlargest(2)
    count, two = math.ceil(PIECES * lacking.max()), lacking.index[[0, -1]]
    piece = (short[two] / count * (1 - 1e-9)).clip(1e-6)
    wanted = pd.DataFrame([["piece", *piece, count]], columns=["name", "cpu", "memory", "count"])
    servers = catalogue[two].set_axis(["cpu", "memory"], axis=1).assign(cost=prices)
    layouts = buy_servers(wanted, servers.rename_axis("name").reset_index()).layouts
    return layouts.groupby("server")["count"].sum()


def catalogue_of(
    estate: Estate, source: Source | None, supply: Supply, vms: np.ndarray
) -> tuple[pd.DataFrame, pd.Series]:
    """[server, limit] and the prices, of those that are large enough for most of vms[vm, limit]."""
    like = ["like your largest host"]
    if source is None:
        return supply.more(1).set_axis(like), pd.Series(1.0, like)
    servers = load_catalogue(source, [*estate.offered])
    if not ((prices := servers.prices.get("cost", pd.Series(0))) > 0).all():
        raise InputError("Every server of the catalogue needs a cost above zero.")
    sizes = supply.more(len(prices)).set_axis(prices.index)
    for resource in sizes.columns.unique(0).drop("pods", errors="ignore"):
        own = estate.offered.get(resource, estate.offered.get(""))
        theirs: Amounts | None = servers.resources.get(resource) or servers.resources.get("")
        if own is None or theirs is None:
            raise InputError(f"The catalogue lacks the column {resource}. Add it.")
        today = for_each(estate.cluster.names, own)
        times = theirs.to(today.unit) / today.values.iloc[supply.largest.name]
        sizes.loc[:, sizes.columns.isin([resource], level=0)] *= times.to_numpy()[:, None]
    takes = (vms[:, None] <= sizes.to_numpy() + 1e-6).all(axis=2).sum(axis=0)
    return sizes[takes == takes.max()], prices[takes == takes.max()]
