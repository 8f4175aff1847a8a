"""Execute a notebook with papermill, and store it."""

import logging
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir
from typing import Any, NamedTuple

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbconvert import HTMLExporter

from pipeloop.course.choice import read_notebook
from pipeloop.formats.atomic import write_text
from pipeloop.resources import notebooks_dir

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


class Execution(NamedTuple):
    notebook: nbformat.NotebookNode
    error_name: str = ""  # empty if every cell ran
    error: str = ""


class _OwnKernelManager(AsyncKernelManager):
    """Starts this interpreter, whatever a user has registered under the name python3."""

    def _kernel_spec_manager_default(self) -> KernelSpecManager:
        return KernelSpecManager(kernel_dirs=[])


def execute(
    path: Path, parameters: Mapping[str, Any], folder: Path, progress: bool = False
) -> Execution:
    """Run a notebook in `folder`. After an error, the cells up to it keep their outputs."""
    source = read_notebook(path)
    source.metadata.setdefault("kernelspec", nbformat.from_dict(KERNEL))
    error_name = error = ""
    with TemporaryDirectory() as scratch:
        executed = Path(scratch) / "executed.ipynb"
        try:
            papermill.execute_notebook(
                source,
                executed,
                dict(parameters),
                kernel_name=KERNEL["name"],
                kernel_manager_class=_OwnKernelManager,
                extra_arguments=["--log-level=CRITICAL"],  # the kernel logs its own shutdown
                cwd=folder,
                progress_bar=progress and {"desc": path.stem},
                request_save_on_cell_execute=False,
                store_widget_state=False,
            )
        except papermill.PapermillExecutionError as failure:
            error_name, error = failure.ename, failure.evalue
        except DeadKernelError:
            return Execution(source, "DeadKernelError", "Python ended before the notebook did.")
        notebook = read_notebook(executed)
    if not error_name and _was_interrupted(notebook):
        raise KeyboardInterrupt  # papermill swallows it
    _tidy(notebook)
    return Execution(notebook, error_name, error)


def _was_interrupted(notebook: nbformat.NotebookNode) -> bool:
    """Cells are left, and not because one of them ended the notebook with `sys.exit(0)`."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    has_exited = any(output.get("ename") == "SystemExit" for output in outputs)
    return not has_exited and any(c.metadata.papermill.status == "pending" for c in notebook.cells)


def write_notebook(notebook: nbformat.NotebookNode, path: Path) -> None:
    write_text(path, nbformat.writes(notebook) + "\n")


def write_html(notebook: nbformat.NotebookNode, path: Path) -> None:
    exporter = HTMLExporter()
    exporter.log.setLevel(logging.ERROR)  # it warns of every figure that has no alternative text
    html, _ = exporter.from_notebook_node(notebook, {"metadata": {"name": path.stem}})
    write_text(path, html)


def machine_paths(notebook: nbformat.NotebookNode) -> list[str]:
    """The paths of this machine that the notebook mentions, as in a warning or a file name."""
    folders = (Path.home(), Path(sys.prefix), Path(gettempdir()), notebooks_dir().parent)
    names = "|".join(re.escape(str(folder)) for folder in folders if folder != folder.parent)
    texts = [str(notebook.metadata)]
    for cell in notebook.cells:
        texts += [cell.source, str(cell.metadata)]
        for output in cell.get("outputs", ()):
            texts.append(output.get("text", ""))
            texts += [data for kind, data in output.get("data", {}).items() if "text/" in kind]
    return sorted(set(re.findall(rf"(?<![\w.])(?:{names})\b[^\s\"'<]*", "\n".join(texts))))


def _tidy(notebook: nbformat.NotebookNode) -> None:
    """Remove what belongs to one run on one machine: times, paths, widgets and progress lines."""
    notebook.metadata = nbformat.from_dict(
        {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    )
    for cell in notebook.cells:
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        if not cell.metadata.get("tags"):
            cell.metadata.pop("tags", None)
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if _lasts(output)]
            for output in cell.outputs:
                output.get("data", {}).pop(WIDGET_VIEW, None)


def _lasts(output: nbformat.NotebookNode) -> bool:
    """Of a widget only a picture lasts, and a progress line is wiped when its solve ends."""
    data = output.get("data", {})
    return "image/png" in data or not (WIDGET_VIEW in data or data == {"text/plain": ""})
