"""Compile the kernels while the package is installed, so that a first solve need not wait."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

KERNELS = "sdpframe/compiling/kernels"
# The kernels of the commonest solves are always compiled, and the others within so many seconds.
SECONDS = 35


class Kernels(BuildHookInterface):
    def initialize(self, version, build_data):
        self._scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        root, scratch = Path(self.root), Path(self._scratch.name)
        folder = root / KERNELS if version == "editable" else scratch / "kernels"
        self._declare_plugins(scratch / "sdpframe-0.dist-info")
        paths = map(str, (scratch, root, root / "plugins", *sys.path))
        command = "-m", "sdpframe", "compile", f"--into={folder}", f"--time-limit={SECONDS}"
        variables = {"PYTHONPATH": os.pathsep.join(paths), "NUMBA_CACHE_DIR": str(scratch)}
        if subprocess.run([sys.executable, *command], env=os.environ | variables).returncode:
            self.app.display_warning("Some kernels are left to be compiled on their first use.")
        if version != "editable":
            files = {str(file): f"{KERNELS}/{file.name}" for file in folder.glob("*.nbc")}
            build_data["force_include"] |= files

    def _declare_plugins(self, record):
        """The solver finds its own parts by an entry point, and is not installed yet."""
        record.mkdir()
        lines = [" = ".join(entry) for entry in self.metadata.core.entry_points["sdpframe"].items()]
        (record / "METADATA").write_text("Name: sdpframe\n")
        (record / "entry_points.txt").write_text("\n".join(["[sdpframe]", *lines]))

    def finalize(self, version, build_data, artifact_path):
        self._scratch.cleanup()
