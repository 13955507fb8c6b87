import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.config import Config
from edge.config.broker import host_and_port
from edge.config.file import MAX_BYTES, read_config
from protocols import KinegateError

SENSOR = """
[[sensors]]
name = "Zoë"
address = "0c:8c:dc:12:34:56"
make = "movesense"
placement = "lower_back"
"""
LOGIN = '[broker]\nurl = "mqtt://127.0.0.1"\nusername = "hall"\n'


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "config.toml").write_bytes(text.encode(encoding))
        return read_config(tmp_path / "config.toml")

    return read


def test_defaults(read):
    config = read(SENSOR)
    assert (config.models, config.record, config.broker.url, config.broker.encoding) == (
        ["freeze"],
        False,
        None,
        "json",
    )
    assert config.sensors[0].address == "0C:8C:DC:12:34:56"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_file_as_an_editor_saves_it_reads_like_a_clean_one(read, encoding, line_end):
    assert read(SENSOR.replace("\n", line_end), encoding) == read(SENSOR)


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(KinegateError, match="line 3 is not UTF-8"):
        read(SENSOR, "cp1252")


def test_a_models_folder_is_counted_from_the_config(read, tmp_path):
    assert read('models = ["freeze", "./mine"]').models == ["freeze", str(tmp_path / "mine")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('gatway = "hall"', "unknown key 'gatway': did you mean 'gateway'"),
        ("[broker]\nhost = 1", "unknown key 'broker.host': the keys here are url, username"),
        ("[page]\nprot = 1", "unknown key 'page.prot': did you mean 'port'"),
        ("[storage]\nkeep_day = 1", "did you mean 'keep_days'"),
        ("[parameters]\nturn.min_angle_deg = 90", "unknown key 'parameters.turn': did you mean 'turns'"),
        ("[parameters.turns]\nmin_angle = 90", "'parameters.turns.min_angle': did you mean 'min_angle_deg'"),
        ("[parameters]\nmin_angle_deg = 90", "did you mean 'parameters.turns.min_angle_deg'"),
        ("[parameters]\nturns.min_angle_deg = 5", "parameters.turns.min_angle_deg: should be greater than .* 25"),
        ("[parameters]\nturns = 90", r"write \[parameters.turns\] on"),
        ("page = true", r"write \[page\] on"),
        (SENSOR + "record = true", "move it above the first"),
        (SENSOR.replace("placement", "placment"), "did you mean 'placement'"),
        (SENSOR.replace('make = "movesense"', ""), r"sensors\[1\].make is missing"),
        (SENSOR.replace("movesense", "other"), "'other' is not a known make.*movesense"),
        (SENSOR.replace("lower_back", "back"), "should be 'lower_back', 'pocket'"),
        (SENSOR.replace(":56", ""), "kinegate scan"),
        (SENSOR.replace("Zoë", " "), "1 to 64 characters"),
        (SENSOR.replace("[[sensors]]", "[sensors]"), "double brackets"),
        (SENSOR + "height_m = 172", "172 is not a person's height in metres"),
        (SENSOR + "height_m = nan", "nan is not a person's height"),
        (SENSOR + SENSOR, "'Zoë' is given twice"),
        (SENSOR + SENSOR.replace("Zoë", "other"), "address '0C:8C:DC:12:34:56' is given twice"),
        ('broker = "mqtt://127.0.0.1"', r"write \[broker\]"),
        ('[broker]\nusername = "hall"', "needs a url"),
        ("version = 2\nnew_key = 1", "config version 2.*upgrade"),
        ("gateway = hall", "not TOML.*line 1"),
        pytest.param("a = " + "[" * 5000, "not TOML", id="deep"),
        pytest.param("#" * (MAX_BYTES + 1), "too large", id="large"),
    ],
)
def test_a_fault_gets_one_line_with_the_file_and_a_remedy(read, text, message):
    with pytest.raises(KinegateError, match=f"config.toml.*{message}") as refusal:
        read(text)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "text", [LOGIN + "password = 731942", LOGIN + 'pasword = "731942"', '[broker]\nurl = "mqtt://a:731942@127.0.0.1"']
)
def test_no_message_repeats_a_password(read, text):
    with pytest.raises(KinegateError) as refusal:
        read(text)
    assert "731942" not in str(refusal.value)


def test_a_password_is_hidden_from_repr(read):
    assert "731942" not in repr(read(LOGIN + 'password = "731942"'))


def test_a_missing_config_says_how_to_write_one(tmp_path):
    with pytest.raises(KinegateError, match="kinegate scan"):
        read_config(tmp_path / "absent.toml")


@pytest.mark.parametrize(
    ("url", "address"), [("mqtt://localhost", ("localhost", 1883)), ("mqtt://[::1]:9/", ("::1", 9))]
)
def test_broker_urls(url, address):
    assert host_and_port(url) == address


@pytest.mark.parametrize(
    "url", ["localhost", "http://a", "mqtt://", "mqtt://a:0", "mqtt://a:x", "mqtt://a..b", "mqtt://a/b"]
)
def test_other_urls_are_refused(url):
    with pytest.raises(ValueError, match="mqtt://HOST:PORT"):
        host_and_port(url)


@given(st.integers(0, len(SENSOR)), st.integers(0, 12), st.binary(max_size=6))
def test_a_mangled_file_is_read_or_refused_in_one_line(tmp_path_factory, at, cut, inserted):
    path = tmp_path_factory.getbasetemp() / "mangled.toml"
    path.write_bytes(SENSOR.encode()[:at] + inserted + SENSOR.encode()[at + cut :])
    try:
        result = read_config(path)
    except KinegateError as refusal:
        result = str(refusal)
    assert isinstance(result, Config) or result.isprintable()
