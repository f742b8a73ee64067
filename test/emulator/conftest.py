from concurrent.futures import ThreadPoolExecutor

import pytest
from emulator.workbench import Workbench


@pytest.fixture(scope="module")
def connect():
    """Opens workbenches. cflib takes a second to close a link, so all are closed together."""
    benches = []

    def opened(**hardware):
        benches.append(Workbench(**hardware))
        return benches[-1]

    yield opened
    with ThreadPoolExecutor(len(benches) + 1) as pool:
        list(pool.map(Workbench.close, benches))


@pytest.fixture
def bench(connect):
    return connect()
