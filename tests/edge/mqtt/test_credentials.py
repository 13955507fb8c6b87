import asyncio
import json
from contextlib import asynccontextmanager

import aiomqtt
import pytest
import trustme

from edge.cli.doctor.broker import check_broker
from edge.config.file import read_config
from edge.daemon.uplink import open_uplink
from edge.mqtt.embedded import embedded_broker
from protocols import KinegateError
from tests.rigs.mosquitto import Mosquitto, eventually, free_port, subscribe
from tests.rigs.reporting import walk

SECRET = "pässword 731942"
CLIENT = {"cert_file": "client.pem", "key_file": "client.key"}


@pytest.fixture
def configure(tmp_path):
    """Through a file, so that paths count from its folder."""

    def configure(**broker):
        lines = [f"{key} = {json.dumps(value)}" for key, value in broker.items()]
        (tmp_path / "config.toml").write_text("\n".join(["[broker]", *lines]))
        return read_config(tmp_path / "config.toml")

    return configure


@pytest.fixture
def tls_broker(tmp_path):
    ours, other = trustme.CA(), trustme.CA(organization_name="other")
    ours.cert_pem.write_to_path(tmp_path / "ca.pem")
    other.cert_pem.write_to_path(tmp_path / "other-ca.pem")

    def tls_broker(name="127.0.0.1", *, asks_for_certificate=False):
        issued = {"server": ours.issue_cert(name), "client": ours.issue_cert("hall"), "other": other.issue_cert("hall")}
        for stem, certificate in issued.items():
            certificate.cert_chain_pems[0].write_to_path(tmp_path / f"{stem}.pem")
            certificate.private_key_pem.write_to_path(tmp_path / f"{stem}.key")
        files = {"cafile": "ca.pem", "certfile": "server.pem", "keyfile": "server.key"}
        settings = [f"{key} {tmp_path / file}" for key, file in files.items()]
        broker = Mosquitto(tmp_path, settings=[*settings, f"require_certificate {str(asks_for_certificate).lower()}"])
        broker.url = broker.url.replace("mqtt:", "mqtts:")
        return broker

    return tls_broker


@asynccontextmanager
async def with_one_event(config, folder):
    async with open_uplink(config, folder / "state") as uplink:
        uplink.publish([walk()])
        yield uplink


async def doctor(config, *, daemon_runs=False):
    return repr(await check_broker(config.broker, config.gateway, daemon_runs=daemon_runs))


async def assert_works(config, folder):
    async with with_one_event(config, folder) as uplink:
        await eventually(lambda: not uplink.outbox.unsent)
        assert "came back" in await doctor(config, daemon_runs=True)


@pytest.mark.parametrize("client", [{}, CLIENT])
async def test_tls_with_and_without_a_client_certificate(tls_broker, configure, tmp_path, client):
    with tls_broker(asks_for_certificate=bool(client)) as broker:
        await assert_works(configure(url=broker.url, ca_file="ca.pem", **client), tmp_path)


@pytest.mark.parametrize(
    ("name", "settings", "complaint"),
    [
        ("127.0.0.1", {"ca_file": "other-ca.pem", **CLIENT}, "fails verification"),
        ("127.0.0.1", CLIENT, "fails verification"),
        ("elsewhere.test", {"ca_file": "ca.pem", **CLIENT}, "mismatch"),
        ("127.0.0.1", {"ca_file": "ca.pem"}, "cert_file"),
        ("127.0.0.1", {"ca_file": "ca.pem", "cert_file": "other.pem", "key_file": "other.key"}, "cert_file"),
        ("127.0.0.1", {"ca_file": "ca.pem", "cert_file": "client.pem", "key_file": "other.key"}, "its own key"),
        ("127.0.0.1", {"ca_file": "absent.pem"}, "cannot read ca_file"),
        ("127.0.0.1", {"ca_file": "client.key"}, "holds no certificate"),
    ],
)
async def test_nothing_leaves_over_tls_that_fails(
    tls_broker, configure, tmp_path, caplog, monkeypatch, name, settings, complaint
):
    for module in ("edge.mqtt.publisher", "edge.cli.doctor.broker"):
        monkeypatch.setattr(f"{module}.ANSWER_TIMEOUT_S", 0.3)
    monkeypatch.setattr("edge.daemon.uplink.LAST_SEND_S", 0)
    with tls_broker(name, asks_for_certificate=True) as broker:
        config = configure(url=broker.url, **settings)
        async with with_one_event(config, tmp_path) as uplink:
            await eventually(lambda: complaint in caplog.text)
            assert complaint in await doctor(config)
        assert uplink.outbox.unsent == 1


@pytest.mark.parametrize("source", ["utf-8", "utf-8-sig", "utf-16", "environment"])
async def test_a_password_from_a_file_or_the_environment(configure, tmp_path, monkeypatch, caplog, source):
    caplog.set_level("DEBUG")
    if source == "environment":
        monkeypatch.setenv("HALL_PASSWORD", SECRET)
    else:
        (tmp_path / "password").write_bytes(f"{SECRET}\r\n".encode(source))
    setting = {"password_env": "HALL_PASSWORD"} if source == "environment" else {"password_file": "password"}
    with Mosquitto(tmp_path, login=("hall", SECRET)) as broker:
        await assert_works(configure(url=broker.url, username="hall", **setting), tmp_path)
    assert "731942" not in caplog.text


async def test_a_mended_password_file_needs_no_restart(configure, tmp_path, caplog):
    (tmp_path / "password").write_text("")
    with Mosquitto(tmp_path, login=("hall", SECRET)) as broker:
        config = configure(url=broker.url, username="hall", password_file="password")
        async with with_one_event(config, tmp_path) as uplink:
            await eventually(lambda: "holds no password" in caplog.text)
            (tmp_path / "password").write_text(SECRET, "utf-8")
            await eventually(lambda: not uplink.outbox.unsent)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"embedded_host": "0.0.0.0"}, "set a username and a password"),
        ({"embedded_host": "::", "username": "hall", "password": ""}, "or a password"),
        ({"embedded_host": "hallway"}, "not an IP address"),
        ({"url": "mqtt://127.0.0.1", "ca_file": "ca.pem"}, "starts with mqtts"),
        ({"url": "mqtts://127.0.0.1", "key_file": "key"}, "needs a cert_file"),
        ({"username": "hall", "password": "a", "password_env": "B"}, "only one of"),
        ({"username": "hall", "password_file": "a\0"}, "one line"),
    ],
)
def test_a_config_that_would_not_protect_is_refused(configure, settings, message):
    with pytest.raises(KinegateError, match=message):
        configure(**settings)


def test_the_usual_tls_port_and_a_network_address_with_a_login(configure):
    assert configure(url="mqtts://localhost").broker.address == ("localhost", 8883)
    assert configure(embedded_host="0.0.0.0", username="hall", password="a").broker.embedded_host == "0.0.0.0"


async def test_the_embedded_broker_lets_in_only_its_login(configure, tmp_path):
    port = free_port()
    (tmp_path / "password").write_text(SECRET, "utf-8")
    config = configure(embedded_port=port, username="hall", password_file="password")
    assert "came back" in await doctor(config)
    await assert_works(config, tmp_path)
    url, login = f"mqtt://127.0.0.1:{port}", {"identifier": "screen", "username": "hall", "password": SECRET}
    async with open_uplink(config, tmp_path / "state") as uplink, subscribe(url, **login) as heard:
        for wrong in ({"username": None}, {"password": None}, {"password": "a"}, {"username": "other"}):
            with pytest.raises(aiomqtt.MqttError, match="authorized"):
                async with subscribe(url, **login | wrong):
                    pass
        uplink.publish([walk()])
        await heard.until(lambda: heard.events)  # The refused clients had its id, and did not displace it.


async def test_an_empty_password_never_opens_the_embedded_broker(configure, tmp_path, monkeypatch):
    monkeypatch.delenv("HALL_PASSWORD", raising=False)
    with pytest.raises(KinegateError, match="HALL_PASSWORD holds no password"):
        async with open_uplink(configure(embedded_port=0, username="hall", password_env="HALL_PASSWORD"), tmp_path):
            pass


@pytest.mark.parametrize("first", [b"", b"GET / HTTP/1.1\r\n\r\n", b"\x10\xff\xff\xff\x7f", b"\x10\x02\x00\x04"])
async def test_a_client_that_gives_no_login_is_hung_up_on(first, monkeypatch):
    monkeypatch.setattr("edge.mqtt.embedded.CONNECT_TIMEOUT_S", 0.1)
    monkeypatch.setattr("edge.mqtt.embedded.LINGER_S", 0)
    async with embedded_broker(0, login=("hall", SECRET)) as url:
        reader, writer = await asyncio.open_connection("127.0.0.1", int(url.rpartition(":")[2]))
        writer.write(first)
        assert await reader.read() == b""
        writer.close()
