from pathlib import Path

import pytest

FIRST, SECOND = RELEASES = [Path(__file__).with_name(name) for name in ("0.1.0", "28e1a02")]
of_each_release = pytest.mark.parametrize("old", RELEASES, ids=lambda folder: folder.name)
