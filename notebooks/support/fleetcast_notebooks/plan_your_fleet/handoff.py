"""How `fleetcast plan` hands its plan to notebook 06, which then only shows it.

It is no parameter, so the executed copy, if run again, plans afresh from its settings.
"""

import os
import pickle
import sys
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fleetcast import InputError
from fleetcast_notebooks.harness import parameters
from fleetcast_planner.report.plan_files import Plan
from fleetcast_readers.usage import OPTIONS

NOTEBOOK, VARIABLE = "06_plan_your_fleet", "FLEETCAST_FINISHED_PLAN"


def run_notebook(plan: Plan, arguments: Mapping[str, Any]) -> None:
    """`plan` came from these `arguments`, and is saved. So a failure here is only a warning."""
    from fleetcast_notebooks.harness.execution import NotebookFailed, execute  # loads papermill

    with TemporaryDirectory() as folder:
        (file := Path(folder) / "plan").write_bytes(pickle.dumps(replace(plan, downloads={})))
        os.environ[VARIABLE] = str(file)
        try:
            execute(NOTEBOOK, _settings(arguments), name_cell=False)
        except (InputError, NotebookFailed, OSError) as error:
            print(f"warning: The plan is saved, but not its notebook. {error}", file=sys.stderr)
        finally:
            del os.environ[VARIABLE]


def finished_plan() -> Plan | None:
    """The command's plan, if it was the command that started this notebook."""
    return pickle.loads(Path(os.environ[VARIABLE]).read_bytes()) if VARIABLE in os.environ else None


def _settings(arguments: Mapping[str, Any]) -> dict[str, Any]:
    values = {key: str(each) if isinstance(each, Path) else each for key, each in arguments.items()}
    values["read_options"] = {name: values.pop(name) for name in OPTIONS if name in values}
    if isinstance(usage := arguments["usage"], Path):
        values["usage"] = str(usage.absolute())  # or it could be a data set's name
    elif isinstance(usage, Mapping):
        values["usage"] = {name: str(path.absolute()) for name, path in usage.items()}
    else:
        server = {key: each for key, each in asdict(usage).items() if each is not None}
        values |= {"usage": "", "prometheus": server}
    values |= {"plan_folder": values["out"], "study_fleets": {}}
    values |= {"study_runway": None, "overcommit": values.get("overcommit") or {}}
    return parameters.checked(NOTEBOOK, parameters.of_profile(NOTEBOOK, "demo") | values)
