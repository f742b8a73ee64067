import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("quick")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file stays on one worker. Those that fly abreast share one: two at once starve both."""
    for item in items:
        group = "abreast" if item.get_closest_marker("abreast") else item.path.stem
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def data():
    """The public recordings, which may not be redistributed."""
    if not (folder := os.environ.get("DYNPLAN_DATA")):
        pytest.skip("DYNPLAN_DATA names no folder of public recordings; see docs/data.md")
    return Path(folder).resolve()


@pytest.fixture(scope="module", autouse=True)
def _own_cache(tmp_path_factory):
    """The firmware's tables are not kept in the user's folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield
