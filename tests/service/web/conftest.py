import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.processes import Server, require

expect.set_options(timeout=30_000)


@pytest.fixture(scope="package")
def browser():
    require("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture(scope="package")
def site(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("site"), workers=1) as running:
        yield running


@pytest.fixture
def page(browser, site):
    """Fails its test on any error in the console, dialog or request to another host, but for `page.refusals`."""
    for name in site.http.get("/v1/turbines").json()["turbines"]:
        site.http.delete(f"/v1/turbines/{name}")
    with browser.new_context(base_url=site.url) as context:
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
