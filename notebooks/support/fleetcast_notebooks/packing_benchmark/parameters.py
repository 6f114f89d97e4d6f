"""The type and range of each parameter of notebook 07. The defaults are in the notebook."""

from typing import Annotated

from pydantic import AfterValidator, Field

from fleetcast_notebooks.harness.schema import Common, Count, Positive, Some, distinct


class Parameters(Common):
    instance_sets: Some[str]
    fleets: Annotated[dict[str, Positive], Field(min_length=1)]
    simulated_vms: Annotated[int, Field(ge=2)]
    scenarios: Annotated[int, Field(ge=1, le=100)]
    exact_scenarios: Count
    time_limit: Positive
    sizes: Some[Count]
    peer_seconds: Annotated[list[Positive], AfterValidator(distinct)]
    peer_instances: Count
