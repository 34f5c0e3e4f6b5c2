"""Tests and notebook cells that need public data are skipped without it, except under CI, where they fail."""

import os
from functools import cache

import pytest

from spclib.compendium.datasets import DATA_SETS, DataUnavailable

os.environ["SPCLIB_LIMITS"] = ""  # tests simulate their limits, and leave the user's cache alone
os.environ["TQDM_DISABLE"] = "1"  # a progress bar would be an output that nbval does not expect


@cache
def why_missing(name):
    try:
        DATA_SETS[name].load()
    except DataUnavailable as error:
        return str(error)
    return None


def pytest_runtest_setup(item):
    tags = item.cell.metadata.get("tags", []) if hasattr(item, "cell") else []
    names = [tag.removeprefix("needs-") for tag in tags if tag.startswith("needs-")]
    for name in names + [mark.args[0] for mark in item.iter_markers("needs_data")]:
        if reason := why_missing(name):
            if os.environ.get("CI", "").lower() == "true":
                pytest.fail(reason, pytrace=False)
            pytest.skip(reason)
