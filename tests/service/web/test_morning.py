"""An operator's way through the pages, in a real browser."""

from urllib.parse import quote

import polars as pl
import pytest
from playwright.sync_api import expect

from service.web.farm_pages import MOST_AT_ONCE
from tests.support import small_farm
from tests.support.client import ok


def choose(page, content):
    page.locator("[type=file]").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": content})
    press(page, "Read the file")


def press(page, name):
    with page.expect_navigation():
        page.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    with page.expect_navigation():
        page.get_by_role("link", name=name, exact=True).first.click()


@pytest.mark.parametrize("scripts", [False])
def test_from_an_empty_service_to_a_recorded_inspection_without_javascript(page, site):
    odd = small_farm.table().with_columns(pl.col("Power (kW)") / 1000).rename({"Power (kW)": "Tag 7"})
    page.goto("/")
    page.get_by_label("Name of the farm").fill("Hill")
    page.get_by_label("Rated power").fill("2300")
    page.get_by_label("IEC class").select_option("IA")  # the export is of a windy winter
    choose(page, odd.write_csv(datetime_format="%d/%m/%Y %R").encode())
    expect(page.get_by_role("heading", name="3 turbines, from 1 Jan 2024 to 9 Feb 2024")).to_be_visible()
    assert ok(site.http.get("/v1/farms"))["farms"] == []

    page.get_by_text("signals without a column").click()
    page.get_by_label("Power: column").select_option("Tag 7")
    press(page, "Read again")
    expect(page.get_by_label("Warnings")).to_contain_text("unit_suspect")
    page.get_by_label("Power: unit").select_option("MW")
    press(page, "Store")
    attention = page.get_by_label("What needs attention")
    expect(attention.get_by_role("heading")).to_have_text("2 of 3 turbines need attention")
    expect(attention.get_by_role("listitem")).to_contain_text(
        ["WT2 gearbox Its gearbox oil temperature is 1", "WT3 Its data ends on 30 Jan 2024, 10 days before"]
    )
    kind = ok(site.http.get("/v1/turbine-types/Hill"))
    assert (kind["signals"], kind["units"]) == ({"power_kw": "Tag 7"}, {"Tag 7": "MW"})

    expect(page.get_by_role("note")).to_contain_text("Age not given")
    follow(page, "Complete the farm's settings")
    page.get_by_label("In service since").fill("2023-01-01")
    page.get_by_label("Site").select_option("onshore")
    press(page, "Save")
    follow(page, "Fleet")
    with page.expect_navigation():
        page.get_by_label("Farms").get_by_role("link", name="2 of 3 turbines need attention").click()
    expect(page.get_by_role("note")).to_have_count(0)

    follow(page, "Add a status log")
    choose(page, small_farm.log())
    press(page, "Store")
    expect(page.get_by_role("row", name="Converter trip")).to_contain_text("31 h")
    follow(page, "WT1")
    expect(page.get_by_label("Availability by month").get_by_role("listitem").first).to_contain_text("95.8")
    expect(page.get_by_role("img", name="The power curve")).to_be_visible()
    follow(page, "Converter trip")
    page.get_by_label("Category").select_option("scheduled maintenance")
    press(page, "Save the correction")
    assert ok(site.http.get("/v1/farms/Hill/stoppages"))["stoppages"][0]["category"] == "scheduled_maintenance"

    follow(page, "Hill")
    follow(page, "Record an event of WT2 gearbox")
    page.get_by_label("An inspection found wear").check()
    page.get_by_label("Life used (%)").fill("12")
    page.get_by_label("When (UTC)").fill("2024-02-09T08:00")
    press(page, "Record")
    expect(page.get_by_role("status")).to_contain_text("The inspection is recorded")
    (event,) = ok(site.http.get("/v1/turbines/WT2/components/gearbox/events"))["events"]
    assert (event["time"], event["damage"], event["error_std"]) == ("2024-02-09T08:00:00Z", 0.12, 0.1)
    follow(page, "Hill")
    expect(attention).to_contain_text("Last inspected on 9 Feb 2024")


def test_a_large_farm_s_slow_part_follows_and_users_text_stays_text_on_a_phone(page, site):
    name = "<img src=x onerror=alert(2)>\"'{{7*7}}?#%41" + "W" * 40
    farm, turbine = f"/farms/{quote(name)}", f"/turbines/{quote(name)}2"
    ok(site.http.put(f"/v1/turbine-types/{quote(name)}", json=small_farm.TYPE))
    ok(site.http.put(f"/v1{farm}", json={"turbine_type": name}))
    ok(site.http.post(f"/v1{farm}/history", content=small_farm.export(name)))
    ok(site.http.post(f"/v1{farm}/status-log", content=small_farm.log(f"{name}2", name)))
    for number in range(MOST_AT_ONCE):
        ok(site.http.put(f"/v1/turbines/idle{number}", json={"farm": name}))
    assert "Greatest causes" not in site.http.get(farm).text
    page.set_viewport_size({"width": 340, "height": 700})
    for path, text in ((farm, "Greatest causes"), (turbine, "The longest"), (f"{farm}/stoppages", "1 stoppage")):
        page.goto(path)
        expect(page.get_by_text(text).first).to_be_visible()
        expect(page.get_by_role("rowheader", name=name).last).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 340, path
    follow(page, name)
    expect(page.get_by_role("heading", level=1)).to_have_text(name)
