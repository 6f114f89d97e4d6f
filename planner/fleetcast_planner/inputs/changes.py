"""The file of scenarios for `what_if`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError, model_validator

from fleetcast.errors import InputError
from fleetcast_planner.inputs.arguments import Growth
from fleetcast_planner.inputs.complaints import explain
from fleetcast_readers.files.yaml_files import read_yaml

Count = Annotated[int, Field(ge=1, le=100_000)]


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)


class NewVms(_Strict):
    count: Count = 1
    like: str | None = None
    vcpus: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    memory: str | None = None  # in the sizes' unit, unless it has its own
    cluster: str | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.like is None) == (self.vcpus is None and self.memory is None):
            raise ValueError("give either like, or vcpus and memory")
        return self


class NewHosts(_Strict):
    like: str
    count: Count = 1


class Changes(_Strict):
    add_vms: list[NewVms] = []
    grow: Growth = 0
    add_hosts: list[NewHosts] = []
    retire_hosts: list[str] = []
    lose_hosts: list[str] = []


def load_scenarios(source: str | Path | Mapping[str, Any]) -> dict[str, Changes]:
    """By name, from a YAML file or the same as a mapping."""
    given = read_yaml(source, as_text=True) if isinstance(source, str | Path) else source
    try:
        if given:
            return TypeAdapter(dict[str, Changes]).validate_python(given)
        problem = "there are none"
    except ValidationError as error:
        problem = explain(error, given)
    raise InputError(
        f"Cannot read the scenarios ({problem}). Give each a name, and under it any of "
        f"{', '.join(Changes.model_fields)}."
    )
