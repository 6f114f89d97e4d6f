"""Vector packing instances: the public benchmark's, and generated ones."""

import tarfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fleetcast.data.sets.catalogue import locate
from fleetcast.errors import InputError, own_file

# A set's archive, and its classes. Triplet's classC has negative sizes, and is left out.
PUBLIC = {"vbp_new": ("New", "class"), "vbp_triplet": ("Triplet", "classF")}
GENERATED = ("sim_triplets", "sim_uniform")


@dataclass(frozen=True, eq=False)
class Instance:
    demand: np.ndarray  # [item, dimension]
    capacity: np.ndarray  # [dimension]
    optimum: float = np.nan  # where it is known
    best_published: float = np.nan  # the fewest hosts of any published heuristic

    def facts(self) -> dict[str, float]:
        items, dimensions = self.demand.shape
        known = {"optimum": self.optimum, "published": self.best_published}
        return {"items": items, "dimensions": dimensions, **known}


def parse_vbp(text: str | bytes, source: object) -> tuple[np.ndarray, np.ndarray]:
    """The .vbp layout: dimensions, capacities, a row count, then sizes and a multiplicity."""
    try:
        numbers = np.array(text.split(), dtype=float)
        dimensions = int(numbers[0])
        rows = numbers[dimensions + 2 :].reshape(int(numbers[dimensions + 1]), dimensions + 1)
        if rows[:, -1].sum() > 10_000_000:
            raise ValueError("over ten million items")
        return rows[:, :-1].repeat(rows[:, -1].astype(int), axis=0), numbers[1 : dimensions + 1]
    except (ValueError, IndexError, OverflowError):
        raise InputError(
            f"{source} is not a .vbp instance. It must hold the number of dimensions, the "
            "capacities, the number of rows, and rows of sizes that end in a multiplicity, for "
            "ten million items at most."
        ) from None


def read_benchmark(folder: Path, archive_name: str, prefix: str) -> dict[str, Instance]:
    known = pd.read_csv(folder / f"{archive_name}_summary_known.csv", sep="\t", index_col=0)
    found = {}
    with tarfile.open(folder / f"{archive_name}_instances.tar.gz") as archive:
        for member in archive:
            name = Path(member.name).stem
            if name.startswith(prefix) and (file := archive.extractfile(member)):
                optimum, best = known.loc[name, ["OPT", "best_overall"]]
                parts = parse_vbp(file.read(), name)
                found[name] = Instance(*parts, optimum if optimum > 0 else np.nan, best)
    return {name: found[name] for name in known.index if name in found}


def triplets(hosts: int, dimensions: int, rng: np.random.Generator) -> Instance:
    """Full hosts cut in three and shuffled, so the optimum is known and leaves no room at all."""
    first = rng.integers(25, 50, (hosts, dimensions))
    second = rng.integers(25, 76 - first)
    items = np.concatenate([first, second, 100 - first - second])
    return Instance(rng.permutation(items).astype(float), np.full(dimensions, 100.0), hosts)


def uniform(items: int, dimensions: int, rng: np.random.Generator) -> Instance:
    demand = rng.integers(1, 51, (items, dimensions)).astype(float)
    return Instance(demand, np.full(dimensions, 100.0))


def load_instances(name: str, seed: int = 0) -> dict[str, Instance]:
    """A public set, a generated one, or your own .vbp file or folder of them."""
    if name in PUBLIC:
        return read_benchmark(locate("vbp"), *PUBLIC[name])
    if name in GENERATED:
        rng = np.random.default_rng(seed)
        make, per_host = (triplets, 3) if name == "sim_triplets" else (uniform, 1)
        shapes = [(n, d, i) for n in (30, 60, 120) for d in (3, 5) for i in range(2)]
        return {f"{name}_{n}_{d}_{i}": make(n // per_host, d, rng) for n, d, i in shapes}
    path = own_file("instance set", name, [*PUBLIC, *GENERATED])
    files = sorted(path.glob("*.vbp")) if path.is_dir() else [path]
    if not files:
        raise InputError(f"{path} holds no .vbp file. Check the folder.")
    return {file.stem: Instance(*parse_vbp(file.read_bytes(), file)) for file in files}
