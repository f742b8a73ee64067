"""Where the checkout and the cache are, and the shipped scenarios, parameters and rviz layout."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]


def checkout() -> Path:
    """The one that this code lies in, or that `setup.py` copied it from."""
    origin = PACKAGE / "origin.txt"
    return Path(os.fsdecode(origin.read_bytes())) if origin.is_file() else PACKAGE.parent


def user_cache() -> Path:
    base = Path(os.environ.get("XDG_CACHE_HOME", ""))
    return (base if base.is_absolute() else Path.home() / ".cache") / "dynplan"


def config_file(name: str) -> Path:
    """A file of `config/`, in a checkout, a colcon install or a virtual environment."""
    if (PACKAGE.parent / "package.xml").is_file():
        return PACKAGE.parent / "config" / name
    for prefix in PACKAGE.parents:
        if (folder := prefix / "share" / "dynplan_ros" / "config").is_dir():
            return folder / name
    raise FileNotFoundError(f"no share/dynplan_ros/config above {PACKAGE}: reinstall the package")
