"""A user's hosts, VMs and constraints, by name, and the problem that they pose."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from fleetcast.packing.spreading import Rules
from fleetcast_planner.inputs.cluster_files import Inventory
from fleetcast_planner.placement.layouts import Problem
from fleetcast_planner.placement.validation import Terms
from fleetcast_planner.risk.hosts import Hosts, sums
from fleetcast_planner.risk.scenarios import Outlook
from fleetcast_planner.risk.standard import Standard


@dataclass(frozen=True, eq=False)
class Cluster:
    vms: pd.DataFrame  # the current placement's columns, `gib` of memory, and its `kind`, or class
    hosts: Hosts  # without an inventory: today's, and then as many as could be needed
    allocated: pd.DataFrame  # [vm, vCPUs or memory], as far as both VMs and hosts have a size in it
    installed: pd.DataFrame  # [host, the same]
    ratios: dict[str, float]  # by limit: of allocated to installed, at most
    room: pd.DataFrame  # [host, limit]
    zones: pd.DataFrame  # [host, column]: failure domains
    inventory: Inventory | None
    spare: bool
    lost: str  # with a spare: the column of which any one value may fail, or "" for a host
    budget: int | None = None

    @property
    def names(self) -> pd.Index:
        return self.installed.index

    def on_hosts(self, rows: np.ndarray, names: Iterable[str]) -> Self:
        """Those of its hosts, which may repeat, under new `names`."""
        index, tables = pd.Index(names, object), (self.installed, self.room, self.zones)
        installed, room, zones = (each.iloc[rows].set_axis(index) for each in tables)
        hosts = self.hosts.take(rows)
        return replace(self, hosts=hosts, installed=installed, room=room, zones=zones)

    @property
    def constrained(self) -> bool:
        """Whether more than load, and where VMs are today, decides the placement."""
        tied = self.vms.group.any() or self.vms.together.any() or self.hosts.barred.any()
        return bool(self.spare or self.ratios or tied)

    def unplaced(self, vms: np.ndarray) -> Self:
        """Only these VMs, as if none were running yet."""
        rows = self.vms[vms].assign(host="", pinned=False)
        return replace(self, vms=rows, allocated=self.allocated[vms], budget=None)

    @property
    def today(self) -> np.ndarray:
        """[vm]: its host, or -1."""
        return self.names.get_indexer(self.vms.host)

    @property
    def needs(self) -> np.ndarray:
        """[vm, limit], in the unit of `hosts.room`."""
        return (self.allocated[self.room.columns] / self.room.max()).to_numpy(float)

    @property
    def bundles(self) -> list[np.ndarray]:
        """The VMs that belong together."""
        return [vms for name, vms in self.vms.groupby("together").indices.items() if name]

    @property
    def terms(self) -> Terms:
        drained = set(self.names[self.hosts.drained])
        hosts = [set(self.names[may]) for may in ~self.hosts.barred.T]
        allowed = {vm: hosts[kind] for vm, kind in self.vms.kind.items()}
        return Terms(self.vms, self.allocated, self.room, drained, allowed, self.zones, self.lost)

    @property
    def levels(self) -> np.ndarray:
        """[vm]: the row of `hosts.domains` across which its group is kept apart."""
        return self.zones.columns.get_indexer(self.vms.apart) + 1

    @property
    def lost_level(self) -> int:
        """The row of `hosts.domains` of which any one may fail."""
        return int(self.zones.columns.get_indexer([self.lost])[0]) + 1

    @property
    def largest_group(self) -> int:
        return max(self.vms.group[self.vms.group != ""].value_counts(), default=0)

    def problem(
        self, expected: Outlook, standard: Standard, seed: int, start: np.ndarray | None = None
    ) -> Problem:
        """The problem that is left once the VMs are at `start`.

        By default they start with each bundle gathered, whether or not it has room there.
        """
        today, start = self.today, self._gathered() if start is None else start
        leader, home, split = np.arange(len(today)), start.copy(), 0
        for members in self.bundles:
            if len(places := set(start[members]) - {-1}) <= 1:
                leader[members], home[members] = members[0], max(places, default=-1)
            else:  # pins that part a bundle are no fault of the plan's
                split += len(set(today[members][self.vms.pinned.to_numpy()[members]])) < 2
        leaders, item_of = np.unique(leader, return_inverse=True)
        items, home, stays = len(leaders), home[leaders], (today >= 0) & (start == today)

        pinned = np.bincount(item_of, self.vms.pinned, items) > 0
        spent = int(((today >= 0) & ~stays).sum())
        budget = len(self.vms) if self.budget is None else self.budget - spent
        weight = np.bincount(item_of, stays, items).astype(int)
        needs = sums(item_of, self.needs, items)
        kinds = np.zeros((items, self.hosts.barred.shape[1]), bool)
        kinds[item_of, self.vms.kind] = True
        kinds, kind = np.unique(kinds, axis=0, return_inverse=True)  # a bundle may be of several
        foes = self._foes(item_of, pinned, self.levels)
        rules = Rules(home, weight, pinned, foes, needs, budget, kind.ravel())

        # What pinned VMs take beyond a limit cannot be mended, and leaves no room for others.
        fixed = pinned[item_of] & stays
        room = np.maximum(self.hosts.room, sums(today[fixed], self.needs[fixed], len(self.hosts)))
        hosts = replace(self.hosts, room=room, barred=self.hosts.barred @ kinds.T)
        loss = self.lost_level, self._foes(item_of, pinned & False, self._levels_after_a_loss())
        bundled = expected.bundled(item_of, items)
        return Problem(bundled, rules, hosts, standard, self.spare, seed, item_of, split, *loss)

    def _levels_after_a_loss(self) -> np.ndarray:
        """A group that spans every rack can only keep to separate hosts once a rack is lost."""
        if not self.lost:
            return self.levels
        members = self.vms.groupby("group").group.transform("size")
        too_many = (self.vms.apart == self.lost) & (members >= self.zones[self.lost].nunique())
        return np.where(too_many, 0, self.levels)

    def _gathered(self) -> np.ndarray:
        """Each VM's host. A bundle stays as it is if pins or the budget keep it from gathering."""
        start, pinned, spent = self.today, self.vms.pinned.to_numpy(), 0
        for members in self.bundles:
            homes = start[members]
            placed, fixed = homes[homes >= 0], np.unique(homes[pinned[members]])
            there = fixed[0] if len(fixed) else self._meeting_place(placed)
            moves = int((placed != there).sum())
            if len(fixed) < 2 and (self.budget is None or spent + moves <= self.budget):
                start[members], spent = there, spent + moves
        return start

    def _meeting_place(self, homes: np.ndarray) -> int:
        """The host that has most of them, or -1 for any. None moves onto one that is drained."""
        if len(set(homes)) > 1:
            homes = homes[~self.hosts.drained[homes]]
        return int(np.bincount(homes).argmax()) if len(homes) else -1

    def _foes(self, item_of: np.ndarray, pinned: np.ndarray, levels: np.ndarray) -> csr_array:
        """As in `Rules`. Two pinned items are never foes, since nothing could part them."""
        members = self.vms[["group"]].assign(item=item_of, level=levels)[self.vms.group != ""]
        pairs = members.merge(members[["group", "item"]], on="group")
        first, second = pairs.item_x.to_numpy(), pairs.item_y.to_numpy()
        pairs = pairs[(first != second) & ~(pinned[first] & pinned[second])]
        pairs = pairs.groupby(["item_x", "item_y"], as_index=False)["level"].max()
        return csr_array((pairs.level + 1, (pairs.item_x, pairs.item_y)), (len(pinned),) * 2, int)
