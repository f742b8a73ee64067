"""Where the shipped scenarios, parameters and rviz layout are."""

from pathlib import Path


def config_file(name: str) -> Path:
    """A file of `config/`, in a checkout, a colcon install or a virtual environment."""
    package = Path(__file__).resolve().parents[1]
    if (package.parent / "package.xml").is_file():
        return package.parent / "config" / name
    for prefix in package.parents:
        if (folder := prefix / "share" / "dynplan_ros" / "config").is_dir():
            return folder / name
    raise FileNotFoundError(f"no share/dynplan_ros/config above {package}: reinstall the package")
