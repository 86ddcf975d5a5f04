"""Every notice in a browser, in both languages, and in the metrics."""

import re
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect

from support.applications import serving, url_in
from support.stack import running_verifier
from vitalio.notices import OF_THIS_PROGRAM, TEXTS, Notice

MARKUP = "<img src=x onerror=alert(1)>.csv"
NOTICES = [
    Notice("latches-unsaved", "verifier", "Read-only file system"),
    Notice("two-verifiers", "verifier", "laptop"),
    Notice("slow-board", "a"),
    Notice("no-direct", "verifier", "10.0.0.1:21000: Address already in use"),
    Notice("dead-path", "b", "direct"),
    Notice("overloaded", "verifier"),
    Notice("file-changed", MARKUP, "station"),
    Notice("other-logic", "cloud", "version 1"),
    Notice("too-large", "station"),
    Notice("coupled", "track1"),
    *(Notice("old-firmware", f"b{n:02}") for n in range(12)),
]


@pytest.fixture
def url(site, broker, monkeypatch):
    monkeypatch.setattr("os.nice", lambda _: 0)
    monkeypatch.setattr(OF_THIS_PROGRAM, "standing", frozenset(NOTICES))
    with running_verifier(site, broker), serving("panel", site, broker, "127.0.0.1:0") as events:
        yield url_in(events)


def test_notices_show_in_both_languages_until_they_are_cleared(url, open_page):
    page = open_page(url)
    entries = page.locator("#notices li")
    expect(entries).to_have_count(len(TEXTS))
    expect(entries.first).to_contain_text("latches cannot be saved (Read-only file system)")
    expect(page.locator("[data-code=file-changed] b")).to_have_text(f"File changed: {MARKUP}")
    expect(entries.last).to_contain_text("b09 and 2 more")
    page.click("#language")
    for part in ("b", "p"):
        expect(entries.locator(part)).to_have_text([re.compile("[\u3040-\u9fff]")] * len(TEXTS))
    with urlopen(url + "metrics") as answer:
        metrics = answer.read().decode()
    assert 'vitalio_notice{code="slow-board",name="a"} 1' in metrics
    assert 'vitalio_verifier_load_ratio{verifier="verifier"}' in metrics
    OF_THIS_PROGRAM.standing = frozenset()
    expect(page.locator("#notices [data-code=two-verifiers]")).to_have_count(0)
