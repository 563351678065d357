"""The app in a real browser, against a real server on loopback."""

import http.client
import os
import shlex
import socket
import subprocess
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import polars as pl
import psutil
import pytest
import xlsxwriter
from axe_playwright_python.sync_playwright import Axe
from clusters import wait_until
from helpers import dated, refusal
from polars.testing import assert_frame_equal
from serving import answer, served
from timing import FANGYI

import fangyi
from fangyi.core.wording import Wording

pytestmark = pytest.mark.xdist_group("app")
RISING = np.rint(20 * np.exp(0.05 * np.arange(50))).astype(int)
LOCALES = {"en": "en-GB", "zh-TW": "zh-TW"}


@pytest.fixture(scope="module")
def app(tmp_path_factory):
    with served(tmp_path_factory.mktemp("app"), "--max-upload", "1", "--allow-host", "fangyi.example") as found:
        yield found
    assert "Traceback" not in found.log.read_text("utf-8")
    # Windows can only kill the server, and leaves its folder for the next one to clear.
    assert os.name == "nt" or not list(found.folder.glob("fangyi-app-*"))


@contextmanager
def visit(browser, app, lang="en", width=1280):
    context = browser.new_context(locale=LOCALES[lang], viewport={"width": width, "height": 800})
    page, faults = context.new_page(), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append("a script ran"), dialog.dismiss()))
    for event in ("request", "websocket"):
        page.on(
            event, lambda sent: urlsplit(sent.url).netloc in ("", urlsplit(app.url).netloc) or faults.append(sent.url)
        )
    page.goto(app.url)
    page.wait_for_selector("#data")
    try:
        yield page
        assert faults == []
    finally:
        context.close()


def upload(page, content, name="cases.csv", field="#data"):
    content = content if isinstance(content, bytes) else content.write_csv().encode()
    page.set_input_files(field, {"name": name, "mimeType": "text/csv", "buffer": content})


def go(page, question, analysis):
    page.click(f"#to-{question}")
    page.click(f"#to-{analysis}-analysis")
    page.wait_for_selector(f"body[data-page={analysis}]")


def assert_accessible(page):
    page.wait_for_function(
        "() => [...document.querySelectorAll('.chart')].every(chart => chart.querySelector('svg[aria-hidden]'))"
    )
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response["violations"]
    assert [(one["id"], one["nodes"][0]["html"]) for one in found if one["impact"] in ("serious", "critical")] == []
    assert page.evaluate("() => document.documentElement.scrollWidth <= innerWidth")


def files_of(app):
    return {path.name for path in app.folder.glob("fangyi-app-*/*/uploads/*")}


@pytest.mark.parametrize("lang", [pytest.param("en", marks=pytest.mark.thorough), "zh-TW"])
def test_from_a_bad_file_and_a_big5_one_to_a_verdict_and_its_downloads(browser, app, tmp_path, lang):
    table = (
        dated(RISING, 研判日=dated(RISING)["date"].dt.offset_by("1d"))
        .rename({"date": "發病日", "cases": "確定病例數"})
        .cast({"確定病例數": int})
    )
    (path := tmp_path / "登革熱.csv").write_bytes(table.write_csv().encode("cp950"))
    with visit(browser, app, lang) as page:
        assert page.get_attribute("html", "lang") == lang
        assert_accessible(page)
        upload(page, b"%PDF-1.7 not a table", "bad.csv")
        assert Wording(lang).say("error.not_a_table").splitlines()[1] in page.inner_text("#reading .error")
        page.set_input_files("#data", path)
        page.wait_for_selector("#reading .error:has-text('研判日')")
        assert_accessible(page)
        page.select_option("#reading-date", "發病日")
        page.select_option("#reading-disease", "dengue")
        assert answer(page, "report") == fangyi.report(path, date="發病日", disease="dengue", lang=lang).verdict
        assert_accessible(page)
        for kind in ("xlsx", "html", "docx"):
            with page.expect_download() as download:
                page.click(f"a[href$='.{kind}']")
            download.value.save_as(tmp_path / f"app.{kind}")
        assert page.inner_text(".verdict") in (tmp_path / "app.html").read_text("utf-8")
        command = shlex.split(page.inner_text("#reproduce pre"))
    subprocess.run([FANGYI, *command[1:], "-o", "own.xlsx"], cwd=tmp_path, check=True, capture_output=True)
    for sheet in ("rt", "summary"):
        assert_frame_equal(
            *(pl.read_excel(tmp_path / f"{one}.xlsx", sheet_name=sheet) for one in ("app", "own")), check_exact=True
        )


@pytest.mark.thorough
@pytest.mark.parametrize(("lang", "width"), [("en", 1280), ("zh-TW", 375)])
def test_each_question(browser, app, lang, width):
    def assert_answers(command, source, **options):
        assert answer(page, command) == getattr(fangyi, command)(source, lang=lang, **options).verdict
        assert_accessible(page)

    with visit(browser, app, lang, width) as page:
        page.click("#example-diamond-princess")
        assert_answers("report", "example:diamond-princess", horizon=0)
        go(page, "going", "forecast")
        page.fill("#forecast-horizon", "7")
        page.click("#run")
        assert_answers("forecast", "example:diamond-princess", horizon=7, disease="covid-19")
        go(page, "disease", "fit")
        page.click("#form summary")
        page.select_option("#fit-method", "least-squares")
        page.click("#run")
        assert_answers("fit", "example:diamond-princess", method="least-squares")
        go(page, "abroad", "experiment")
        page.fill("#experiment-window", "28")
        page.wait_for_selector("pre:has-text('--window 28')")
        assert_answers("imports", "example:seir", method="window", window=28)
        go(page, "response", "compare")
        page.uncheck("[id='compare-policy.closure']")
        page.click("#form summary")
        page.fill("#compare-scale", "0.0005")
        page.click("#run")
        assert Wording(lang).say("field.policy_quarantine") in answer(page, "compare")
        assert_accessible(page)


@pytest.mark.thorough
def test_by_keyboard_alone(browser, app):
    def press_on(selector, key="Enter"):
        for _ in range(60):
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return page.keyboard.press(key)
            page.keyboard.press("Tab")
        raise AssertionError(f"{selector} cannot be reached")

    with visit(browser, app) as page:
        with page.expect_file_chooser() as chooser:
            press_on("#data", "Space")
        chooser.value.set_files(
            {"name": "cases.csv", "mimeType": "text/csv", "buffer": dated(RISING).write_csv().encode()}
        )
        answer(page, "counts")
        press_on("#reading-disease", "ArrowDown")
        assert "very likely growing" in answer(page, "report")
        assert page.evaluate("document.activeElement.id") == "reading-disease"
        press_on("#to-alerts-analysis")
        page.wait_for_selector("#run")
        press_on("#run")
        assert "lert" in answer(page, "alerts")
        press_on("#language")
        page.wait_for_selector(".verdict:has-text('警示')")


@pytest.mark.thorough
def test_visitors_are_apart_and_long_work_can_be_cancelled(browser, app):
    with visit(browser, app) as other:
        with visit(browser, app) as one:
            upload(one, dated(RISING[::-1]), "mine.csv")
            answer(one, "counts")
            go(one, "response", "simulate")
            one.click("#form summary")
            one.fill("#simulate-runs", "900")
            one.fill("#simulate-scale", "0.02")
            one.click("#run")
            one.wait_for_selector("progress[value]")
            upload(other, dated(RISING), "theirs.csv")
            other.select_option("#reading-disease", "influenza")
            assert "very likely growing" in answer(other, "report")
            assert "mine.csv" not in other.content()
            before = set(psutil.Process(app.process.pid).children())
            one.click("#cancel")
            one.wait_for_selector("#status:has-text('Cancelled')")
            wait_until(lambda: not all(process.is_running() for process in before))
            go(one, "growing", "overview")
            one.select_option("#reading-disease", "influenza")
            assert "very likely falling" in answer(one, "report")
            link = one.get_attribute("a[href$='.xlsx']", "href")
            assert files_of(app) == {"mine.csv", "theirs.csv"}
        wait_until(lambda: files_of(app) == {"theirs.csv"})
        assert status(app, "/" + link) == 404


@pytest.mark.thorough
def test_an_answer_never_passes_for_that_of_other_settings(browser, app):
    with visit(browser, app) as page:
        go(page, "response", "simulate")
        upload(
            page,
            b'version = 1\n[population]\nregions = "town.csv"\n[disease]\nr0 = 2\n',
            "plan.toml",
            "#simulate-scenario",
        )
        page.wait_for_selector("#form .held")
        upload(page, b"region,population\nTown,5000\n", "town.csv", "#simulate-tables")
        page.wait_for_selector("#form .held:has-text('town.csv')")
        page.click("#run")
        assert "fall ill" in answer(page, "simulate")
        page.fill("[id='simulate-set.disease.r0']", "3")
        page.keyboard.press("Tab")
        page.click(".outdated button")
        page.wait_for_selector("pre:has-text('disease.r0=3')")
        page.wait_for_selector(".outdated", state="detached")
        upload(page, b"region,population\nTown,17000\n", "town.csv", "#simulate-tables")
        page.wait_for_selector(".result", state="detached")


@pytest.mark.thorough
def test_a_column_that_is_gone_is_forgotten(browser, app, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        dated(RISING).rename({"date": "onset"}).write_excel(book, "A")
        dated(RISING[::-1]).write_excel(book, "B")
    with visit(browser, app) as page:
        page.set_input_files("#data", tmp_path / "book.xlsx")
        page.fill("#reading-sheet", "A")
        page.keyboard.press("Tab")
        page.select_option("#reading-date", "onset")
        page.wait_for_selector("pre:has-text('--date onset')")
        page.fill("#reading-sheet", "B")
        page.keyboard.press("Tab")
        page.wait_for_selector("pre:has-text('--sheet B')")


def test_uploads_stay_text_and_within_their_limits(browser, app, tmp_path):
    hostile = "<img src=x onerror=alert(1)>"
    (secret := tmp_path / "secret.csv").write_text("region,population\nHidden,5000\n")
    with visit(browser, app) as page:
        upload(page, b"x" * 1_000_001)
        page.wait_for_selector("#upload-status.error:has-text('over the limit of 1 MB')")
        token = page.get_attribute("#state", "data-token")
        assert status(app, f"/upload/{token}/data?name=a.csv", "POST", b"x" * 1_000_001) == 413
        upload(page, dated(RISING, **{hostile: "</script><script>alert(1)</script>"}), f"{hostile}.csv")
        page.select_option("#reading-by", hostile)
        page.wait_for_selector("#reproduce:has-text('--by')")
        assert page.inner_text(".held strong") == f"{hostile}.csv"
        assert page.locator("img").count() == 0
        go(page, "response", "simulate")
        upload(page, f"version = 1\n[population]\nregions = '{secret}'\n".encode(), "plan.toml", "#simulate-scenario")
        page.wait_for_selector("#form .held")
        page.click("#run")
        assert "not one of the files that you uploaded" in answer(page, "simulate")


def status(app, path="/", method="GET", body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(app.url).netloc, timeout=30)
    try:
        connection.request(method, path, body, {name.replace("_", "-"): value for name, value in headers.items()})
        return connection.getresponse().status
    finally:
        connection.close()


def test_foreign_origins_and_host_names_are_refused(app):
    own = app.url.rstrip("/")
    assert urlsplit(own).hostname == "127.0.0.1"
    assert [status(app, Host=name) for name in ("localhost", "fangyi.example", "other.example", "[")] == [
        200,
        200,
        403,
        403,
    ]
    assert [status(app, Origin=origin) for origin in (own, "http://other.example", "http://127.0.0.1:1", "null")] == [
        200,
        403,
        403,
        403,
    ]
    assert [status(app, Sec_Fetch_Site="cross-site", Sec_Fetch_Dest=use) for use in ("document", "iframe")] == [
        200,
        403,
    ]
    upgrade = {
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec_WebSocket_Key": "A" * 22 + "==",
        "Sec_WebSocket_Version": "13",
    }
    assert [status(app, "/websocket/", Origin=origin, **upgrade) for origin in (own, "http://other.example")] == [
        101,
        403,
    ]
    assert {
        status(app, path) for path in ("/assets/..%2Fserver.py", "/assets/app.html", "/download/none/overview.html")
    } == {404}


def test_a_port_that_is_taken():
    with socket.create_server(("127.0.0.1", 0)) as ours:
        assert "another --port" in refusal(lambda port: fangyi.app(port=port), ours.getsockname()[1])


def test_listening_beyond_loopback_warns(monkeypatch, capsys):
    class Unbound(socket.socket):
        def getsockname(self):
            return "0.0.0.0", 8765

    monkeypatch.setattr("fangyi.web.serving._listening", lambda *_: Unbound())
    monkeypatch.setattr("uvicorn.Server.run", lambda *_: None)
    monkeypatch.setattr("webbrowser.open", (opened := []).append)
    fangyi.app(host="0.0.0.0")
    assert "There is no login" in capsys.readouterr().err
    wait_until(lambda: opened == ["http://localhost:8765/"], 5)
