"""gaitbench cache"""

from typing import Annotated

from gaitbench.cli.options import option


def cache(
    clear: Annotated[bool, option("--clear", "Remove everything from the cache.")] = False,
) -> None:
    """Show or clear the cache of trials.

    The cache makes a second run quicker. GAITBENCH_CACHE sets its folder.

    Examples:
        gaitbench cache --clear
    """
    from gaitbench.bench.cache.folder import FOLDER_VARIABLE, CacheFolder, CacheSettings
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
