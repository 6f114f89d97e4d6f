"""The type and range of each parameter of notebook 07. The values are in params/."""

from typing import Annotated

from pydantic import AfterValidator, Field

from fleetcast_notebooks.harness.schema import Count, Positive, Some, WithRows, distinct


class Parameters(WithRows):
    built_in = ("ffd", "bfd", "aco", "search", "start", "CP-SAT", "published")
    retired = ("exact_scenarios", "time_limit", "sizes")

    instance_sets: Some[str]
    peer_seconds: Annotated[list[Positive], AfterValidator(distinct)]
    peer_instances: Count
    fleets: Annotated[dict[str, Positive], Field(min_length=1)]
    simulated_vms: Annotated[int, Field(ge=2)]
    scenarios: Annotated[int, Field(ge=1, le=100)]
