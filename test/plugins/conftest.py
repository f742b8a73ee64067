import os

import pytest
import yaml
from faulty import ROOM, install


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The faulty package, for this process and its children. It gives a scenario's file."""
    site = install(tmp_path / "site")
    monkeypatch.syspath_prepend(site)
    monkeypatch.setenv("PYTHONPATH", str(site), prepend=os.pathsep)
    (tmp_path / "room.yaml").write_text(yaml.safe_dump(ROOM))
    return str(tmp_path / "room.yaml")
