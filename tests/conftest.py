import gc
import os
import shutil
import signal
import sys

import pytest
from hypothesis import HealthCheck, settings

from qemfit import Problem

os.environ.setdefault("MPLBACKEND", "Agg")
# With every library loaded, each full collection is slow, and the default threshold starts thousands.
gc.set_threshold(50_000, 20, 20)
# A shell's background job ignores Ctrl-C, and so do its children: the tests that press it would then never end.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
CHROMIUM_FLAGS += ["--disable-component-update", "--disable-sync"]


def _format_unless_it_has_parts(problem, form):
    is_ours = sys._getframe(1).f_globals["__name__"].startswith("qemfit.")
    has_parts = not all(isinstance(part, str) for part in problem.parts)
    assert not (is_ours and has_parts), f"An f-string would flatten this message: {problem!r}"
    return format(str(problem), form)


# Throughout the tests, a message that loses its options or its row on the way to a front end is a failure.
Problem.__format__ = _format_unless_it_has_parts


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        chromium = None
    if chromium is None:
        is_required = os.environ.get("QEMFIT_REQUIRE_BROWSER") == "1"
        (pytest.fail if is_required else pytest.skip)("Needs Playwright, and chromium on PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)
