"""In a real browser."""

import json
import re
import subprocess
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from benchmarks.processes import until
from tests.support.client import SN, Turbine, normal, ok, stamp
from tests.support.jobs import ENDLESS, submit


def ranking(page):
    return [text.partition(" / ")[0] for text in page.locator("tbody th a").all_inner_texts()]


def pictures(page):
    """The descriptions of the plots, once all are drawn."""
    images = page.locator("figure img")
    until(lambda: images.evaluate_all("all => all.every(image => image.complete && image.naturalWidth)"))
    return images.evaluate_all("all => all.map(image => image.alt)")


def upload(page, text):
    page.locator("[type=file]").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": text.encode()})
    page.get_by_role("button", name="Upload").click()


def run(page, body):
    page.get_by_label("Request").fill(body)
    page.get_by_role("button", name="Run").click()


def shell(command):
    return json.loads(subprocess.check_output(["sh", "-c", f"{command} --silent --noproxy '*'"]))


def test_an_empty_fleet_shows_commands_that_fill_it(page):
    page.goto("/")
    page.get_by_text("From a program instead").click()
    create, push, _ = page.locator(".command").all_inner_texts()
    shell(create)
    assert shell(push)["accepted"] == 5
    page.reload()
    assert ranking(page) == ["WT01"]
    expect(page.get_by_text("No data yet")).to_be_hidden()


def test_an_uploaded_file_changes_the_ranking(page, site):
    Turbine(site.http, "WT1", target=3).push(range(4), [0, 8, 0, 8])
    Turbine(site.http, "WT2", target=3).push(range(4), [0, 5, 0, 5])
    page.goto("/")
    assert ranking(page) == ["WT1", "WT2"]
    page.get_by_role("link", name="WT2 / c").click()
    file = "time;load\n02/01/2024 00:00;0\n02/01/2024 00:10;40\n02/01/2024 00:20;0\n"
    upload(page, file)
    page.refusals.append("422")
    expect(page.get_by_role("alert")).to_contain_text("nothing was stored")
    expect(page.get_by_label("Date order")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Date order").select_option("day first")
    upload(page, file)
    expect(page.get_by_role("status")).to_contain_text("3 values accepted")
    assert len(pictures(page)) == 5
    page.get_by_role("link", name="See the ranking").click()
    expect(page.locator("tbody tr")).to_contain_text(["above its target of 1 in 740", "none"])
    assert ranking(page) == ["WT2", "WT1"]


def test_search_sort_and_pages_by_keyboard(page, site):
    for k in range(1, 6):
        Turbine(site.http, f"{'north' if k % 2 else 'south'} {k}").push(range(3), [0, 10 + k, 0])
    page.goto("/?limit=2")

    def reach(role, name, text=""):
        while not page.get_by_role(role, name=name).evaluate("it => it === document.activeElement"):
            page.keyboard.press("Tab")
        page.keyboard.type(text)
        with page.expect_navigation():
            page.keyboard.press("Enter")
        return ranking(page)

    assert reach("searchbox", "Turbine", "NORTH") == ["north 5", "north 3"]
    assert reach("link", "Next") == ["north 1"]
    assert reach("link", "Previous") == ["north 5", "north 3"]
    assert reach("link", "Component") == ["north 1", "north 3"]
    assert reach("link", "Component") == ["north 5", "north 3"]


def test_names_and_notes_stay_text_and_fit_a_phone(page, site):
    name = "<script>alert(1)\"'><img src=x onerror=alert(2)>{{7*7}}?#%41" + "W" * 40
    path = f"/v1/turbines/{quote(name)}"
    ok(site.http.put(f"{path}/components/{quote(name)}", json={"channel": name, "life_model": SN, "type": name}))
    ok(site.http.post(f"{path}/history", json={"start": stamp(0), "step_s": 600, "channels": {name: [0, 9, 0]}}))
    ok(
        site.http.post(
            f"{path}/components/{quote(name)}/events", json={"kind": "failure", "time": stamp(3), "note": name}
        )
    )
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(f"/?search={quote(name)}")
    expect(page.get_by_role("searchbox")).to_have_value(name)
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    page.get_by_role("link", name=f"{name} / {name}").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{name} / {name}")
    expect(page.locator("[data-label=Note]")).to_have_text(name)
    assert pictures(page)
    assert page.evaluate("document.documentElement.scrollWidth") == 340
    ok(site.http.delete(path))


def test_an_edited_example_gives_its_plot_its_warnings_and_a_curl_line_that_works(page):
    page.goto("/try")
    body = json.dumps({"limit_state": "min(3 - x, 3 + x)", "variables": {"x": normal(0, 1)}}, indent=1)
    page.get_by_label("Request").fill(body)
    typed = page.locator(".command").inner_text()
    page.keyboard.press("Control+Enter")
    expect(page.get_by_label("Warnings")).to_contain_text("multiple_design_points")
    assert pictures(page)[0].startswith("Importance factors at β = 3.")
    assert page.locator(".command").inner_text() == typed
    assert shell(typed)["beta"] == pytest.approx(3)


def test_an_error_leads_to_its_field(page):
    page.goto("/try")
    body = '{"limit_state": "🌀</textarea>",\n "variables": {"x": {"distribution": "normal",\n "mean": 0, "stdev": 1}}}'
    run(page, body)
    page.refusals.append("422")
    expect(page.get_by_role("alert")).to_contain_text("/variables/x/stdev: Unknown field 'stdev'. Did you mean 'std'?")
    page.get_by_role("link", name="Line 3").click()
    editor = page.get_by_label("Request")
    expect(editor).to_have_value(body)
    assert editor.evaluate("it => it.value.slice(it.selectionStart, it.selectionEnd)") == '"stdev": 1'
    run(page, '{"a": 1,\n "b": oops}')
    page.refusals.append("400")
    expect(page.get_by_role("alert")).to_contain_text("Line 2: The body is not valid JSON")


def test_a_job_is_watched_to_its_end(page):
    page.goto("/try")
    page.get_by_label("Example").select_option("simulation-two-modes")
    page.get_by_role("button", name="Load").click()
    expect(page.get_by_text("POST /v1/structural/simulation")).to_be_visible()
    with page.expect_response(lambda reply: reply.request.method == "POST") as first:
        run(page, json.dumps(ENDLESS | {"max_samples": 3 * 10**7}))
    assert "<progress" in first.value.text()  # so what follows comes from the page's own refresh
    expect(page.get_by_text("succeeded")).to_be_visible()
    assert re.match(r"Convergence of Monte Carlo: pf = 0.0013[3-7]", pictures(page)[0])  # Φ(-3)


def test_a_running_job_shows_progress_and_is_cancelled_from_the_list(page, site):
    path = submit(site.http, ENDLESS)
    page.goto("/jobs")
    row = page.locator("tbody tr").first
    row.get_by_role("button", name="Cancel").focus()
    expect(row.get_by_role("progressbar")).not_to_have_attribute("value", "0.0")
    page.keyboard.press("Enter")  # the focus has outlived the refresh
    expect(page.locator("#live .tag")).to_have_text("■ cancelled")
    assert ok(site.http.get(path))["status"] == "cancelled"


def test_the_reference_works_without_the_internet(page):
    page.goto("/docs")
    page.locator("#operations-health-check_health .opblock-summary-control").click()
    page.locator(".try-out__btn").click()
    page.locator(".execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"status": "ok"')


def test_with_a_key_a_browser_signs_in_and_out(browser, own_server):
    server = own_server()
    Turbine(server.http, "WT1").push(range(3), [0, 9, 0])
    key = server.new_key("control room", "read")
    with browser.new_context(base_url=server.url) as context:
        page = context.new_page()
        assert page.goto("/turbines/WT1/components/c").status == 401
        for typed in ("wrong", key):
            page.get_by_label("Key").fill(typed)
            with page.expect_navigation():
                page.keyboard.press("Enter")
        expect(page.get_by_role("heading", level=1)).to_have_text("WT1 / c")
        assert len(pictures(page)) == 5
        (cookie,) = context.cookies()
        assert (cookie["httpOnly"], key in cookie["value"] + page.content()) == (True, False)
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_label("Key")).to_be_visible()
    assert server.http.get("/v1/fleet", headers={"cookie": f"{cookie['name']}={cookie['value']}"}).status_code == 401


def test_a_missing_page_says_so(page):
    assert page.goto("/turbines/none/components/c").status == 404
    page.refusals.append("404")
    expect(page.get_by_role("alert")).to_contain_text("There is no turbine 'none'")
