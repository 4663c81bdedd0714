"""The pages in Chromium. SCREENSHOTS names a folder in which to keep a picture of each report."""

import os
import shutil

import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import Api, lifemark
from tests.shown import HOSTILE, MARKUP, PLAIN
from tests.support import changed, example

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)

A4_WIDTH = 688  # pixels inside the margins
CLASHES = """() => [...document.querySelectorAll("svg")].flatMap((svg) => {
  const labels = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
  const reaches = (a, b) => a.left < b.right - 1 && a.top < b.bottom - 3;
  return labels.filter(([, a], at) => labels.slice(0, at).some(([, b]) => reaches(a, b) && reaches(b, a)));
})"""
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser):
    """It may reach loopback only, and its scripts may not fail."""
    context, faults = browser.new_context(viewport={"width": 1200, "height": 900}), []
    context.route(
        lambda url: not url.startswith(("http://127.0.0.1:", "blob:")),
        lambda route: (faults.append(route.request.url), route.abort()),
    )
    context.on("weberror", lambda error: faults.append(str(error.error)))
    context.on("console", lambda message: "Security Policy" in message.text and faults.append(message.text))
    yield context.new_page()
    context.close()
    assert faults == []


def open_report(page, api, kind, request):
    job = api.wait(api.submit(kind, request))
    assert page.goto(f"{api.url}/v1/jobs/{job['id']}/report").ok


@pytest.mark.parametrize("name", PLAIN)
def test_a_report_fits_a_screen_a_phone_and_paper(page, api, name):
    open_report(page, api, *PLAIN[name])
    if folder := os.environ.get("SCREENSHOTS"):
        page.screenshot(path=f"{folder}/{name}.png", full_page=True)
    assert page.locator("svg").first.bounding_box()["height"] > 200
    assert page.evaluate(CLASHES) == []
    for media, width in (("screen", 1200), ("screen", 390), ("print", A4_WIDTH)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate(OVERFLOW) == 0, (media, width)


@pytest.mark.parametrize("kind", HOSTILE)
def test_users_text_stays_text(page, api, kind):
    open_report(page, api, kind, HOSTILE[kind])
    assert (page.locator("img").count(), MARKUP in page.inner_text("body")) == (0, True)


def test_the_list_of_jobs_follows_their_progress(page, api):
    page.goto(api.url)
    long = changed(example("tranches"), {"/simulation/paths": 10**8}) | {"labels": {"note": MARKUP}}
    job = api.submit("tranches", long)
    row = page.locator("tr", has_text=job["id"])
    expect(row.locator("progress:not([value='0'])")).to_be_visible()
    expect(row).to_contain_text(MARKUP)
    api.http.post(f"/v1/jobs/{job['id']}/cancel")
    expect(row).to_contain_text("cancelled")
    api.http.delete(f"/v1/jobs/{job['id']}")
    expect(row).to_have_count(0)

    job = api.submit("mvl", example("mvl"))
    page.locator("tr", has_text=job["id"]).get_by_text("Report").click()
    expect(page.locator("h1")).to_have_text("Market value of a liability")


def test_the_list_of_jobs_works_with_a_key(page, tmp_path):
    with Api(data_dir=tmp_path) as api:
        job = api.submit("mvl", example("mvl"))
        key = lifemark("keys", "create", data_dir=tmp_path).stdout.strip()
        page.goto(api.url)
        for attempt in ("lm_wrong", key):
            expect(page.locator("table")).to_be_hidden()
            page.get_by_label("API key").fill(attempt)
            with page.expect_response("**/v1/jobs"):
                page.get_by_text("Show my jobs").click()
        expect(page.locator("table")).to_contain_text(job["id"])
        with page.context.expect_page() as opened:
            page.get_by_text("Report").click()
        expect(opened.value.locator(".headline")).to_have_css("display", "grid")
        with page.expect_download() as saved:
            page.get_by_text("Workbook").click()
        saved.value.save_as(tmp_path / saved.value.suggested_filename)
        assert "bridge" in openpyxl.load_workbook(tmp_path / f"{job['id']}.xlsx").sheetnames
        assert key not in page.url + opened.value.url


def test_try_it_out_runs_an_example_as_it_is(page, api):
    page.goto(f"{api.url}/docs")
    for path in ("/v1/valuations/mvl", "/v1/valuations/tranches", "/v1/curves"):
        operation = page.locator(".opblock-post", has=page.locator(f"[data-path='{path}']"))
        operation.locator(".opblock-summary-control").click()
        operation.get_by_text("Try it out").click()
        with page.expect_response(f"**{path}*") as reply:
            operation.get_by_role("button", name="Execute").click()
        assert reply.value.ok, reply.value.text()
        operation.locator(".opblock-summary-control").click()
