import socket
from asyncio import to_thread
from datetime import UTC, datetime, timedelta

import pytest
import trustme
from yarl import URL

from edge.cli.doctor.broker import check_tls
from edge.cli.doctor.command import Examination
from edge.cli.doctor.ports import check_page
from edge.config import Config
from edge.config.broker import Broker
from edge.config.page import Page
from edge.config.text import config_text
from tests.rigs.mosquitto import free_port
from tests.rigs.page import page_config, serving

NOW = datetime.now(UTC)
PASSWORD = "a long password"


def page_finding(port, *, daemon_runs=False, **settings):
    (finding,) = check_page(Config(page=Page(port=port), **settings), daemon_runs=daemon_runs)
    return finding


def test_a_free_port_gives_the_address_and_a_taken_one_a_remedy(monkeypatch):
    monkeypatch.setattr("edge.cli.doctor.ports.ANSWER_TIMEOUT_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for daemon_runs in (False, True):
            finding = page_finding(port, daemon_runs=daemon_runs)
            assert (finding.verdict, finding.remedy) == ("warning", "stop it, or set another port under [page]")
    port = free_port()
    assert f"will be at http://127.0.0.1:{port}/" in page_finding(port).text
    assert page_finding(port, daemon_runs=True).remedy == "restart the gateway"
    assert "also the embedded broker's" in page_finding(port, broker=Broker(embedded_port=port)).text


async def test_a_running_gateways_page_is_known_without_its_password(tmp_path):
    async with serving(tmp_path, page_config(password=PASSWORD)) as gateway:
        finding = await to_thread(page_finding, URL(gateway.page_url).port, daemon_runs=True)
        assert (finding.verdict, gateway.page_url in finding.text) == ("ok", True)


@pytest.mark.parametrize(("keys", "words"), [(["host"], "set a password"), (["host", "password"], "at least 12")])
def test_the_written_example_never_opens_the_page_without_a_password_of_ones_own(tmp_path, keys, words):
    before, page = config_text(Config()).split("[page]\n")
    for key in keys:
        page = page.replace(f"# {key} =", f"{key} =")
    (tmp_path / "config.toml").write_text(f"{before}[page]\n{page}")
    finding = next(Examination(tmp_path / "config.toml", 1).findings(lambda _: None))
    assert finding.verdict == "FAULT"
    assert "page" in finding.text
    assert words in finding.text


@pytest.fixture
def tls(tmp_path):
    def tls(start_days=-100, end_days=100, **files):
        authority = trustme.CA()
        span = {"not_before": NOW + timedelta(start_days), "not_after": NOW + timedelta(end_days)}
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        both = authority.issue_cert("hall", **span).private_key_and_cert_chain_pem.bytes()
        (tmp_path / "client.pem").write_bytes(both.replace(b"\n", b"\r\n"))
        files = {
            key: str(tmp_path / name)
            for key, name in ({"ca_file": "ca.pem", "cert_file": "client.pem"} | files).items()
        }
        return list(check_tls(Broker(url="mqtts://127.0.0.1", **files)))

    return tls


@pytest.mark.parametrize(
    ("start_days", "end_days", "verdict", "words", "told_days"),
    [
        (-100, 100, "ok", "valid until", 100),
        (-100, 20_000, "ok", "valid until", 20_000),  # From 2050, a year has four digits.
        (-100, 10, "warning", "expires on", 10),
        (-100, -1, "FAULT", "expired on", -1),
        (2, 100, "FAULT", "not valid until", 2),
    ],
)
def test_a_certificates_dates_are_read(tls, start_days, end_days, verdict, words, told_days):
    authority, client = tls(start_days, end_days)
    assert (authority.verdict, client.verdict) == ("ok", verdict)
    assert f"{words} {(NOW + timedelta(told_days)).date()}" in client.text


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"ca_file": "none.pem"}, "No such file"),
        ({"cert_file": ""}, "cannot read"),
        ({"key_file": "ca.pem"}, "its key"),
    ],
)
def test_an_unusable_file_is_named_with_a_remedy(tls, files, words):
    (finding,) = tls(**files)
    assert (finding.verdict, words in finding.text, bool(finding.remedy)) == ("FAULT", True, True)
