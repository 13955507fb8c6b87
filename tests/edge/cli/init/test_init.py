import io
import os
import pty
import stat
import subprocess
import tomllib

import numpy as np
import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

from edge.cli import scan
from edge.cli.commands import app
from edge.config import Config
from edge.config.file import read_config
from edge.config.text import config_text
from firmware_bridge import ble
from protocols.errors import KinegateError
from tests.rigs.bluez import FakeBlueZ
from tests.rigs.command import KINEGATE
from tests.rigs.movesense import FakeMovesense

ONE, TWO = "0C:8C:DC:00:00:01", "0C:8C:DC:00:00:02"
BELT = f"--address {ONE} --make movesense --placement lower_back"
ODD_NAME = 'Movesense "1"\x1b[2J\n[broker]'


def sensor(**options):
    return FakeMovesense(np.arange(2.0), np.zeros((2, 6)), **options)


def kinegate(line):
    return app(line.split(), standalone_mode=False)


@pytest.fixture(autouse=True)
def short_scans(monkeypatch, tmp_path):
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    monkeypatch.setattr(scan.ble, "scan", lambda _, real=ble.scan: real(0.5))


@pytest.fixture
def config(kinegate_home):
    return kinegate_home / "config.toml"


def test_flags_alone_give_a_private_config_and_the_phones_url(config, capsys, monkeypatch):
    monkeypatch.setenv("KINEGATE_BROKER_PASSWORD", 'a"b\\c')
    kinegate(
        f"init --address {ONE.lower()} --make Polar --phone ios --placement wrist --placement pocket --side left "
        "--person P7 --height 1.8 --broker mqtt://127.0.0.1:1 --username me"
    )
    written, said = read_config(config), capsys.readouterr()
    (watch,), (phone,) = written.sensors, written.phones
    assert (watch.address, watch.make, watch.placement, watch.side, watch.person) == (
        ONE,
        "polar",
        "wrist",
        "left",
        "P7",
    )
    assert (phone.signs, phone.placement, phone.side, phone.height_m) == ("ios", "pocket", None, 1.8)
    assert written.broker.password.get_secret_value() == 'a"b\\c'
    assert said.out.strip().endswith(f":8765/push/{phone.token.get_secret_value()}")
    assert [stat.S_IMODE(path.stat().st_mode) for path in (config, config.parent)] == [0o600, 0o700]


def test_a_config_is_replaced_only_when_told_and_is_kept(config, monkeypatch):
    kinegate("init --phone android --placement pocket")
    first = config.read_text()
    with pytest.raises(KinegateError, match="--force"):
        kinegate(f"init {BELT}")
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    with pytest.raises(KinegateError, match="left as it is"):
        kinegate("init")
    assert config.read_text() == first
    kinegate("init --phone android --placement pocket --force")
    kinegate(f"init {BELT} --force")
    assert config.with_name("config.toml.old1").read_text() == first
    assert config.with_name("config.toml.old2").read_text() != first  # A fresh token.
    assert read_config(config).sensors[0].address == ONE


@pytest.mark.parametrize(
    ("flags", "remedy"),
    [
        (f"{BELT} --height 172", "in metres"),
        (f"{BELT} --side left", "only a wrist"),
        (f"{BELT} --placement wrist", "one for each"),
        (f"{BELT} --address {ONE}", "given twice"),
        (f"{BELT} --broker mqtt://me:pw@host", "must not hold a login"),
        (f"{BELT} --username me", "needs a url"),
        (f"--address {ONE} --placement wrist", "--make"),
        ("--address 12 --placement wrist", "kinegate scan"),
        ("--phone nokia --placement wrist", "android, ios"),
        (f"{BELT} --name \udcff", "UTF-8"),
        ("", "--placement"),
    ],
)
def test_a_mistake_gets_its_remedy_and_writes_nothing(flags, remedy, config, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO())
    with pytest.raises((KinegateError, typer.BadParameter), match=remedy):
        kinegate(f"init {flags}")
    assert not config.exists()


def test_a_scan_gives_the_only_sensor_but_never_picks_among_several(config, capsys):
    other = sensor(address=TWO)
    with FakeBlueZ(sensor(name=ODD_NAME), other):
        with pytest.raises(KinegateError, match=r"2 sensors.*--address"):
            kinegate("init --placement pocket")
        other.in_range = False
        kinegate("init --placement pocket")
    assert [(each.address, each.make) for each in read_config(config).sensors] == [(ONE, "movesense")]
    assert "\x1b" not in capsys.readouterr().err


def test_scan_shows_make_and_signal_and_other_devices_on_request(capsys):
    with FakeBlueZ(sensor(name=ODD_NAME), sensor(address=TWO, name="Kettle")):
        kinegate("scan --all")
    shown = capsys.readouterr().out
    assert f"movesense  {ONE}  strong (-60 dBm)" in shown
    assert f"unknown    {TWO}  strong (-60 dBm)  Kettle" in shown
    assert list(tomllib.loads(shown)) == ["sensors"]


def test_questions_in_a_terminal_take_slips_and_hide_the_password(config):
    dialogue = [
        ("Which sensor: ", "9"),
        ("Which sensor: ", "1"),
        ("worn: ", "wrist"),
        ("side: ", "2"),
        ("name for it [movesense-000001]: ", "watch"),
        ("another sensor? [no]: ", "y"),
        ("Which sensor: ", "phone"),
        ("Which phone: ", "1"),
        ("worn: ", "2"),
        ("name for it [phone]: ", "watch"),
        ("name for it [phone]: ", ""),
        ("another sensor? [no]: ", ""),
        ("speed (Enter to skip): ", "172"),
        ("speed (Enter to skip): ", "1,72"),
        ("[P01]: ", ""),
        ("address (Enter to skip): ", "127.0.0.1:1"),
        ("username (Enter to skip): ", "me"),
        ("hidden): ", "swordfish"),
        ("`kinegate run`.\r\n", ""),
    ]
    ours, theirs = pty.openpty()
    screen = b""
    with FakeBlueZ(sensor(name=ODD_NAME)), os.fdopen(ours, "r+b", buffering=0) as terminal:
        init = subprocess.Popen([KINEGATE, "init"], stdin=theirs, stdout=theirs, stderr=theirs, start_new_session=True)
        for prompt, answer in dialogue:
            seen = len(screen)
            while not screen[seen:].endswith(prompt.encode()):
                screen += terminal.read(4096)
            terminal.write(f"{answer}\n".encode())
        assert init.wait() == 0
        os.close(theirs)
    written = read_config(config)
    assert [(each.name, each.placement, each.side, each.person, each.height_m) for each in written.worn] == [
        ("watch", "wrist", "right", "P01", 1.72),
        ("phone", "pocket", None, "P01", 1.72),
    ]
    assert (written.broker.url, written.broker.password.get_secret_value()) == ("mqtt://127.0.0.1:1", "swordfish")
    assert b"swordfish" not in screen
    assert b"\x1b[2J" not in screen


@given(st.text(min_size=1, max_size=60).filter(str.strip))
def test_any_text_stays_one_value(text):
    config = Config(
        gateway=text,
        broker={"url": "mqtt://127.0.0.1", "username": text, "password": text},
        sensors=[{"name": text, "person": text, "address": ONE, "make": "dot", "placement": "hand"}],
    )
    read_back = Config.model_validate(tomllib.loads(config_text(config)))
    assert read_back.model_dump() == config.model_dump()
