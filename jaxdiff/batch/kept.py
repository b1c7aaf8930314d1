"""What an interrupted run has left that can be used."""

from collections.abc import Collection
from functools import partial
from pathlib import Path

from jaxdiff.batch.executors import Executor
from jaxdiff.batch.output.checkpoints import Checkpoint
from jaxdiff.batch.output.workspace import UnusableManifestError, Workspace
from jaxdiff.options.types import Json


class KeptWork:
    """All else in the workspace is deleted as it is met, and `notes` say why."""

    def __init__(self, space: Workspace) -> None:
        self.space = space
        self._causes: list[str] = []
        self._damaged = 0

    def manifest(self, input_key: str, key: str, restart: bool) -> Json:
        """The manifest to go on from: the earlier one if it has this key, or else a new one."""
        try:
            earlier = None if restart else self.space.manifest()
        except UnusableManifestError as cause:
            earlier = None
            self._causes.append(str(cause))
        if earlier is not None:
            if earlier["key"] == key:
                return earlier
            changed = "the options or jaxdiff" if earlier["input"] == input_key else "the input"
            self._causes.append(f"{changed} had changed")
        self.space.clear(() if restart else ("split", f"clean-{input_key}"))
        manifest = {"input": input_key, "key": key}
        self.space.save(manifest)
        return manifest

    def checkpoints(
        self, home: Path, wanted: Collection[Path], executor: Executor
    ) -> dict[Path, Checkpoint]:
        """Those of the `wanted` folders in `home` that are whole."""
        home.mkdir(exist_ok=True)
        # One listing, and no look-up of a missing name, which NFS would remember.
        present = set(home.iterdir())
        folders = sorted(present.intersection(wanted))
        tasks = [partial(Checkpoint.find, folder) for folder in folders]
        checked = executor.run("Checking an interrupted run's work", tasks)
        whole = {checkpoint.folder: checkpoint for checkpoint in checked if checkpoint is not None}
        self._damaged += len(folders) - len(whole)
        for folder in present - whole.keys():
            self.space.discard(folder)
        return whole

    @property
    def notes(self) -> list[str]:
        notes = [f"An interrupted run's results were not used, as {c}." for c in self._causes]
        if self._damaged:
            notes.append(f"Damaged work was made again, in {self._damaged:,} of its folders.")
        return notes
