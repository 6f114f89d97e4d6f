"""Running a notebook through papermill."""

import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from nbclient.exceptions import DeadKernelError

from fleetcast.errors import InputError
from fleetcast.output import Output
from fleetcast_notebooks.harness import folders, notebooks, pages
from fleetcast_notebooks.harness.experiments import UNEDITED


class NotebookFailed(RuntimeError):
    """A cell raised. Earlier results are untouched."""


_kernels: list[Any] = []  # the processes of those that were started
_pressed = threading.Event()  # Ctrl-C


class _OwnKernel(AsyncKernelManager):
    """A kernel in this Python. A user's kernel named python3 may be of another environment."""

    @property
    def kernel_spec(self) -> KernelSpec:
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        return KernelSpec(argv=launch, language="python", display_name="fleetcast")

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # Cells' warnings still arrive. This drops what joblib's helpers say at shutdown.
        options["env"] = os.environ | {UNEDITED: "1"}
        await super().start_kernel(**options, stderr=subprocess.DEVNULL)
        _kernels.append(process := self.provisioner.process)  # type: ignore[union-attr]
        if _pressed.is_set():
            process.kill()


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C kills every kernel, and is raised once papermill has tidied up after that.

    Raised at once, it would leave papermill's tasks half done, and each would print a traceback.
    """

    def stop(*_: Any) -> None:
        _pressed.set()
        for process in _kernels:
            process.kill()

    gets_signals = threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGINT, stop) if gets_signals else None
    try:
        yield
    finally:
        was_pressed = _pressed.is_set()
        if gets_signals:
            signal.signal(signal.SIGINT, before)
            _pressed.clear()
            _kernels.clear()
        if was_pressed:
            raise KeyboardInterrupt from None


def _names(kind: type) -> set[str]:
    return {kind.__name__}.union(*map(_names, kind.__subclasses__()))


def execute(name: str, parameters: dict[str, Any], name_cell: bool = True) -> None:
    """Run a notebook from the current folder, and add its executed copy to its results."""
    out = Path(parameters["out"]).expanduser()
    failed = out / f"{name}.failed.ipynb"
    os.environ.setdefault("FLEETCAST_PROGRESS", "text")  # only that stream reaches the terminal
    logging.getLogger("papermill").setLevel(logging.ERROR)
    with TemporaryDirectory() as scratch, interruptible():
        executed = Path(scratch) / "executed.ipynb"
        try:
            papermill.execute_notebook(
                notebooks.path_of(name),
                executed,
                parameters,
                kernel_name="python3",
                progress_bar=False,
                request_save_on_cell_execute=False,
                stderr_file=sys.stderr,
                log_output=True,
                extra_arguments=["--log-level=CRITICAL"],
                kernel_manager_class=_OwnKernel,
            )
        except papermill.PapermillExecutionError as error:
            if error.ename in _names(InputError):  # we get only its name
                place = f" ({name}, cell In [{error.exec_count}])" if name_cell else ""
                raise InputError(error.evalue + place) from None
            try:
                Output("run", out).write({failed.name: executed.read_bytes()})
                traceback = f"The traceback is in {failed}."
            except InputError as refusal:
                traceback = f"The traceback is not kept. {refusal}"
            raise NotebookFailed(
                f"{name} failed in cell In [{error.exec_count}] with {error.ename}: "
                f"{error.evalue}. {traceback}"
            ) from None
        except DeadKernelError:
            raise NotebookFailed(
                f"The kernel of {name} died, most often for lack of memory. "
                "Run again to resume, perhaps with `-p workers 1`."
            ) from None
        notebook = nbformat.read(executed, as_version=4)
    folders.add(out / name, pages.export(name, notebook))
    if failed.exists():
        Output("run", out).write({}, outdated=[failed.name])
