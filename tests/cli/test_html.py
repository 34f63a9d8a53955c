"""The HTML report, in headless Chromium."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from builder import FR2, Capture, samples
from campaigns import campaign, mixed_loop
from conftest import ROOT

CAPTURES = ROOT / "captures"
OFFLINE = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    assert chromium, "Chromium is not on the PATH"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE)


@pytest.fixture
def show(browser, tmcscan):
    """Opens the report of a check. The test fails on any console message, or any request but that for the file."""
    report = tmcscan.folder / "report.html"
    pages, complaints = [], []

    def open_report(*arguments, address="", **options):
        tmcscan.run("check", "--report", f"html={report}", *arguments)
        page = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True, **options)
        pages.append(page)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.stack))
        page.on("request", lambda request: request.url.startswith(report.as_uri()) or complaints.append(request.url))
        page.goto(report.as_uri() + address)
        return page

    yield open_report
    for page in pages:
        page.close()
    assert complaints == []


def arrow(page, frame):
    return page.locator(f".row.tmc[data-frame='{frame}']")


def bands(row):
    return [band.get_attribute("title") for band in row.locator(".band").all()]


def test_the_verdict_comes_first_and_a_finding_hangs_under_its_arrow(show, tmcscan):
    finding = tmcscan.check(CAPTURES / "faulty-ss.pcap").finding("open-without-loop")
    page = show(CAPTURES / "faulty-ss.pcap")
    assert page.inner_text("body").startswith("FAIL")
    expect(arrow(page, finding["frame"])).to_contain_text("OPEN UE TEST LOOP")
    expect(arrow(page, finding["frame"]).locator("+ .finding.pinned")).to_contain_text(finding["message"])

    related = finding["related"][0]
    page.locator(".findings li", has_text="open-without-loop").get_by_text(f"frame {related}", exact=True).click()
    expect(page.locator(".selected")).to_have_attribute("data-frame", str(related))
    expect(page.locator(".selected")).to_be_in_viewport()


def test_a_click_opens_the_fields_and_octets(show, tmcscan):
    close = next(row for row in tmcscan.rows(CAPTURES / "loop-a-ciphered.pcap") if row["type"] == 0x80)
    page = show(CAPTURES / "loop-a-ciphered.pcap")
    expect(page.locator(".inspector h3")).to_have_text("ACTIVATE TEST MODE")
    arrow(page, close["frame"]).click()
    expect(page.locator(".inspector h3")).to_have_text("CLOSE UE TEST LOOP")
    octets = [bytes.fromhex(text).hex() for text in page.locator(".octets").all_text_contents()]
    assert octets == [close["plaintext"], close["pdu"]]

    page.locator(".fields tr", has_text="1024 bits").hover()
    expect(page.locator(".lit")).to_have_text(["04", "00"])
    page.keyboard.press("ArrowDown")
    expect(page.locator(".inspector h3")).to_have_text("CLOSE UE TEST LOOP COMPLETE")


def test_bands_follow_the_state(show):
    capture = Capture("nr-rrc")
    ue = capture.ue()
    ue.prepare("A")
    ue.rrc.handover(FR2)
    close = ue.close("A")
    ue.lock()
    unlock = ue.unlock()
    ue.finish()
    page = show(capture)
    assert bands(arrow(page, close)) == ["connected", "test mode on", "loop open", "beamlock off"]
    assert bands(arrow(page, unlock)) == ["connected", "test mode on", "loop closed in mode A", "beamlock on"]
    assert bands(page.locator(".rows .row").last) == ["not connected", "test mode off", "loop open", "beamlock off"]
    page.get_by_label("RRC").uncheck()
    expect(page.locator(".row.rrc")).to_have_text([re.compile("RRCSetup$"), re.compile("RRCRelease$")])
    expect(arrow(page, close).locator(".arrow.dl")).to_have_count(1)
    expect(arrow(page, close + 1).locator(".arrow.ul")).to_have_count(1)


def dots(page, series):
    path = page.locator(f".plot g.{series} .dots").get_attribute("d")
    return [tuple(map(float, dot.removesuffix("h0").split())) for dot in path.split("M")[1:]]


def test_rsrpb_is_plotted_by_branch(show, tmcscan):
    reports = [row for row in tmcscan.rows(CAPTURES / "beamlock-rsrpb.pcap") if row["type"] == 0xA5]
    page = show(CAPTURES / "beamlock-rsrpb.pcap")
    assert len(dots(page, "branch0")) == len(dots(page, "branch1")) == len(reports) == 16
    x, y = dots(page, "branch1")[5]
    page.locator(".plot svg").click(position={"x": x, "y": y})
    expect(page.locator(".selected")).to_have_attribute("data-frame", str(reports[5]["frame"]))
    page.locator(".plot svg").hover(position={"x": x, "y": y})
    level = reports[5]["fields"]["rsrpb_branch1"]
    expect(page.locator(".reading")).to_have_text(f"frame {reports[5]['frame']}: {level} dBm")


def test_loopback_delay_is_plotted(show):
    page = show(CAPTURES / "loop-a-data.pcap")
    assert len(dots(page, "round-trip")) == 8
    expect(page.locator(".plot figcaption")).to_contain_text("20 to 26 ms")
    expect(page.locator(".row.data")).to_contain_text("8 packets looped back")
    expect(page.locator(".loops tbody")).to_contain_text("20.0 ms")


def test_a_plan_has_a_verdict_for_each_step(show, tmcscan):
    plan = tmcscan.file(tmcscan.run("plan", CAPTURES / "loop-b-data.pcap").stdout, ".toml")
    (outcome,) = tmcscan.check(CAPTURES / "faulty-ue.pcap", "--expect", plan).json["plans"]
    page = show(CAPTURES / "faulty-ue.pcap", "--expect", plan)
    expect(page.locator(".plan td .badge")).to_have_text([step["verdict"] for step in outcome["steps"]])


def test_the_index_leads_to_every_sample(show):
    page = show(CAPTURES, "missing.pcap")
    verdicts = page.locator(".index .badge").all_inner_texts()
    assert verdicts == ["fail"] * 2 + ["inconclusive"] * 2 + ["pass"] * (len(verdicts) - 4)
    for link in page.locator(".index a").all():
        name = link.inner_text()
        link.click()
        expect(page.locator("h1:visible")).to_have_text(name)
        expect(page.locator(".ladder:visible")).to_have_count(0 if name == "missing.pcap" else 1)
        page.go_back()


@pytest.mark.parametrize("count", [2, 12])
def test_each_ue_has_its_ladder(show, count):
    capture = Capture("ngap")
    for number in range(count):
        capture.ue().run_loop("B" if number == count - 1 else "A")
    page = show(capture)
    expect(page.locator(".row.tmc").first).to_contain_text("mode A")
    if count == 2:
        page.locator(".ues a", has_text="UE 2").click()
    else:
        page.locator(".ues select").select_option(index=count - 1)
    expect(page.locator(".row.tmc").first).to_contain_text("mode B")


def test_a_campaign_opens_on_its_runs_which_lead_into_the_ladder(show):
    page = show(campaign(12, faulty={9}))
    rows = page.locator(".runs tbody tr")
    expect(rows).to_have_count(12)
    expect(rows.first).to_be_in_viewport()
    expect(rows.first).to_contain_text(re.compile("Run 9.*fail.*2 returned, 1 faulty.*loopback-mismatch"))
    expect(page.get_by_label("Run", exact=True)).to_have_value("#c1-r9")
    expect(page.locator(".row.finding")).to_have_count(1)

    first_frame = rows.nth(3).locator("td").nth(3).inner_text().split()[0]
    rows.nth(3).get_by_text("Run 3").click()
    expect(page.locator(".ladder")).to_be_in_viewport()
    expect(page.locator(".rows .row").first).to_have_attribute("data-frame", first_frame)
    expect(page.locator(".row.tmc")).to_have_count(4)
    expect(page.locator(".row.finding")).to_have_count(0)

    page.locator(".findings li a").first.click()
    expect(page.get_by_label("Run", exact=True)).to_have_value("#c1-r9")
    expect(page.locator(".inspector")).to_contain_text("loopback-mismatch")
    page.get_by_label("Run", exact=True).select_option(index=0)
    expect(page.locator(".row.run").nth(8)).to_contain_text("Run 9: fail")


def test_runs_that_pass_make_room_for_a_late_one_that_fails(show, tmcscan):
    # Many captures make each one's share 1,000 entries.
    page = show(campaign(60, faulty={58}), *[tmcscan.file("0f8800\n", ".log")] * 500, address="#c1-r58")
    expect(page.locator("#c1 .left-out")).to_contain_text(re.compile(r"Not drawn: \d+ runs with no fault"))
    expect(page.locator("#c1 .row.tmc")).to_have_count(4)
    expect(page.locator("#c1 .row.rrc").first).to_contain_text("RRCConnectionRequest")


def test_the_outcomes_of_packets_are_in_the_table_and_the_ladder(show):
    page = show(mixed_loop())
    expect(page.locator(".loops .outcome")).to_have_text(["4", "3", "1", "2"])
    for outcome, words in {"excused": "3 packets excused: ", "faulty": "1 packet faulty: loopback-mismatch"}.items():
        expect(page.locator(f".row.data.{outcome}")).to_contain_text(words)


def test_commands_are_in_the_ladder(show, tmcscan):
    page = show(tmcscan.file("AT+CFUN=1\nDL 0f8400\nUL 0f85\nAT+CFUN=0\n", ".log"))
    expect(page.locator(".row.command .label")).to_have_text(["AT+CFUN=1", "AT+CFUN=0"])


def test_markup_in_a_file_name_stays_text(show, tmcscan):
    name = "<img src=x onerror=console.log(1)><script>&amp;\"'<!--.pcap"
    (tmcscan.folder / "a<").mkdir()
    path = samples.faulty_ss().write(tmcscan.folder / "a<" / f"title>{name}").relative_to(tmcscan.folder)
    page = show(path)
    assert (page.inner_text("h1"), page.title()) == (str(path), f"FAIL: {path}")
    expect(page.locator(".ladder")).to_be_visible()
    page = show(path, name)
    expect(page.locator(".index a")).to_have_text([str(path), name])
    expect(page.locator("img")).to_have_count(0)


def test_the_verdict_and_findings_need_no_script(show):
    page = show(CAPTURES / "faulty-ss.pcap", java_script_enabled=False)
    assert all(words in page.inner_text("body") for words in ("FAIL", "open-without-loop", "need scripts"))


def test_ten_thousand_messages_keep_the_page_small(show, tmcscan):
    log = tmcscan.file("0f8400\n0f85\n0f86\n0f87\n" * 2500 + "0f82\n0f83\n", ".log")
    page = show(log, address="#c1-u1-f7003")
    expect(arrow(page, 7003)).to_be_in_viewport()
    expect(page.locator(".left-out:visible", has_text="Not drawn")).to_have_count(0)
    page.keyboard.press("End")
    expect(arrow(page, 10_002)).to_be_in_viewport()
    arrow(page, 9999).click()
    expect(page.locator(".inspector h3")).to_have_text("DEACTIVATE TEST MODE")
    assert page.locator(".rows .row").count() < 1500

    page.get_by_label("Filter").fill("open ue")
    expect(page.locator(".row.tmc")).to_have_count(2)


def test_the_page_says_what_it_leaves_out(show, tmcscan):
    # Many captures make each one's share 1,000 entries, of which signalling other than TMC may take half.
    log = tmcscan.file("DL 075501\n" * 600 + "DL 0f8400\nUL 0f85\n" + "DL 1f82\n" * 250, ".log")
    page = show(log, *[tmcscan.file("0f8800\n", ".log")] * 500, address="#c1")
    expect(page.locator("#c1 .left-out")).to_contain_text(["50 more of skip-indicator", "Not drawn: 100 messages"])
    expect(page.locator("#c1 .tools")).to_contain_text("TMC 252")
