import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Keep generated instances out of the user's own cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TUNER_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def public_data():
    folder = os.environ.get("TUNER_PUBLIC_DATA")
    if not folder:
        pytest.skip("TUNER_PUBLIC_DATA does not name a folder of public instances and parameter files")
    return Path(folder)
