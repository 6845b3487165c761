import shutil
from urllib.parse import quote

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import Server, require

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    """For one file only: while Playwright is open, no other test in its thread can run an event loop."""
    require("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("site"), workers=1) as running:
        yield running


@pytest.fixture
def scripts():
    """A test turns JavaScript off by a parameter of this name."""
    return True


@pytest.fixture
def page(browser, site, scripts):
    """Fails its test on any error in the console, dialog or request to another host, but for `page.refusals`."""
    for kind in ("turbines", "farms", "turbine-types"):
        for name in site.http.get(f"/v1/{kind}").json()[kind.replace("-", "_")]:
            site.http.delete(f"/v1/{kind}/{quote(name, safe='')}")
    with browser.new_context(base_url=site.url, java_script_enabled=scripts) as context:
        page, faults = context.new_page(), []
        page.refusals = []

        def keep_local(route):
            faults.append(route.request.url)
            route.abort()

        context.route(lambda url: not url.startswith(f"{site.url}/"), keep_local)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        yield page
        # The browser logs the status of a page that was refused on purpose.
        assert [fault.partition("status of ")[2][:3] or fault for fault in faults] == page.refusals
