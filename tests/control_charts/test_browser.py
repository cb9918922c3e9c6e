import random

import pytest
from playwright.sync_api import expect


@pytest.mark.parametrize("count", [0, 1, 5000])
def test_charts_render_and_a_point_opens_its_record(count, live_server, co, spans, pages, page):
    dice = random.Random(1)
    checks = spans(co, *(round(dice.gauss(60, 0.5), 2) for _point in range(count))) if count else []
    cookies = [{"name": name, "value": one.value, "url": live_server.url} for name, one in pages.cookies.items()]
    page.context.add_cookies(cookies)
    page.goto(f"{live_server.url}/analysers/CO1/charts/")
    expect(page.locator("[data-drawn]")).to_have_count(6 if count else 0, timeout=60_000)
    if not count:
        expect(page.locator("#span")).to_contain_text("The chart starts with the first check")
        return
    plot = page.locator("[data-drawn]").first
    assert plot.evaluate("plot => plot.data.find(t => t.name == 'Reading').y.filter(Boolean).length") == count
    assert page.locator("#span tbody tr").count() <= 12
    if count == 1:
        plot.locator(".point").click(force=True)
        expect(page).to_have_url(live_server.url + checks[0].get_absolute_url())
