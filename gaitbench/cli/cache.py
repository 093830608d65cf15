"""gaitbench cache"""

from typing import Annotated

import typer


def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Remove all that is cached.")] = False,
) -> None:
    """Show where the cache of trials is and how much room it takes, or clear it."""
    from gaitbench.bench.cache.folder import CacheFolder
    from gaitbench.bench.cache.settings import FOLDER_VARIABLE, CacheSettings
    from gaitbench.model import InputError

    settings = CacheSettings.from_environment()
    if settings.folder is None:
        print(f"The cache is off, since {FOLDER_VARIABLE} says so.")
        return
    if settings.folder.is_file():
        raise InputError(f"{settings.folder}: is a file. Set {FOLDER_VARIABLE} to a folder.")
    folder = CacheFolder(settings.folder, settings.limit_bytes)
    sizes_bytes = [file.size_bytes for file in folder.files()]
    held = f"{len(sizes_bytes):,} {'entry' if len(sizes_bytes) == 1 else 'entries'}"
    held += f", {sum(sizes_bytes) / 1e6:,.1f} MB"
    if clear:
        folder.clear()
        print(f"Removed {held}, from {folder.folder}")
    else:
        print(f"{folder.folder}\n{held}; the limit is {folder.limit_bytes / 1e9:g} GB")
