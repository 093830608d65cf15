"""A trial that was found on disk. The readers are imported only when one is read."""

from dataclasses import dataclass, field
from pathlib import Path

from gaitbench.formats.devices.reader import Part
from gaitbench.formats.tables.layout import Layout
from gaitbench.model import Trial


@dataclass(frozen=True)
class StoredTrial:
    """A trial folder, or with `parts` the device files that make one trial."""

    folder: Path
    name: str
    person: str
    parts: tuple[Part, ...] = field(default=(), repr=False)
    layout: Layout = field(default_factory=Layout, repr=False)
    study: str | None = None

    @property
    def paths(self) -> list[Path]:
        files = (file.path for part in self.parts for file in part.request.files)
        return list(dict.fromkeys(files)) or [self.folder / self.name]

    def read(self) -> Trial:
        from gaitbench.formats.devices.assemble import assemble, convert_units
        from gaitbench.formats.stored.trial_folder import read_trial

        if self.parts:
            return assemble(self.parts, self.name)
        return convert_units(read_trial(self.paths[0]), self.layout)


def files_read(stored: StoredTrial) -> list[Path]:
    """Every file or folder whose content affects the trial."""
    from gaitbench.formats.devices.assemble import files_of

    return [path for part in stored.parts for path in files_of(part)] or stored.paths
