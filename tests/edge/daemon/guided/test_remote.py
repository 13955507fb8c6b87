import json
from itertools import groupby

import aiomqtt
import pytest
from pydantic import ValidationError

from edge.daemon.guided import remote
from protocols.commands import Start, refusal_reason
from tests.rigs.guided import BACK, clinic
from tests.rigs.mosquitto import eventually, subscribe
from tests.rigs.streams import events_of, only

COMMAND = "kinegate/lab/guided/command"
TUG = {"person": "p1", "test": "tug", "countdown_s": 0}


def on(heard, level):
    return [json.loads(each.payload) for each in heard.messages if each.topic.value == f"kinegate/lab/{level}"]


async def test_commands_are_answered_through_mosquitto(broker, kinegate_home, tugs, monkeypatch, caplog):
    monkeypatch.setattr(remote, "RATE_WINDOW_S", 1000.0)  # However slow the machine.
    async with aiomqtt.Client("127.0.0.1", broker.port) as client, subscribe(broker.url) as heard:

        async def ask(action, payload):
            count = len(on(heard, "reply"))
            await client.publish(f"{COMMAND}/{action}", json.dumps(payload) if type(payload) is dict else payload, 1)
            await heard.until(lambda: len(on(heard, "reply")) > count)
            return on(heard, "reply")[-1]

        await client.publish(f"{COMMAND}/start", json.dumps(TUG), 1, retain=True)
        async with clinic(broker, kinegate_home, BACK) as lab:
            await eventually(lambda: "retained command is ignored" in caplog.text)
            assert lab.guide.state.phase == "idle"

            for action, payload, words in [
                ("start", b"\xff{", "Invalid JSON"),
                ("start", b"", "person: Field required"),
                ("start", b" " * 4097, "limit of 4096 bytes"),
                ("start", TUG | {"test": "jog"}, "'jog' is not a battery or a test"),
                ("start", TUG | {"test": "hands"}, "no sensor"),
                ("stop", b"", "the commands are start, cancel, retry, skip"),
                ("cancel", b"", "no test is under way"),
            ]:
                reply = await ask(action, payload)
                assert not reply["ok"]
                assert words in reply["reason"]
            assert (await ask("start", TUG | {"id": "a", "age": 1950}))["id"] == "a"

            for _ in range(2):  # As QoS 1 may.
                reply = await ask("start", TUG | {"id": "b"})
                assert reply == {"ok": True, "reason": None, "id": "b", "action": "start"}
            await lab.play(back=tugs[0])
            await heard.until(lambda: any(event["type"] == "trial" for event in heard.events))
            assert (await ask("retry", b""))["ok"]
            assert (await ask("cancel", {"id": "c"}))["id"] == "c"
            phases = [state["phase"] for state in on(heard, "guided")]
            assert phases == ["recording", "measuring", "done", "recording", "cancelled"]

            while len(on(heard, "reply")) < remote.MAX_COMMANDS:
                await ask("cancel", b"")
            assert "over 20 commands" in (await ask("start", TUG))["reason"]
            assert lab.guide.state.phase == "cancelled"


async def test_each_event_names_its_wearer_and_is_measured_by_their_height(broker, kinegate_home, tugs):
    owned = BACK | {"person": "p1", "height_m": 1.9}
    async with subscribe(broker.url) as heard, clinic(broker, kinegate_home, owned) as lab:
        await lab.play(back=tugs[0])
        for _ in range(2):
            lab.start("p2", "tug", height_m=1.5)
            await lab.play(back=tugs[0])
        await lab.play(back=tugs[0])
        await heard.until(lambda: len(heard.events) == len(lab.events))
    assert [person for person, _ in groupby(event["person"] for event in heard.events)] == ["p1", "p2", "p1"]
    assert {"trial", "comparison", "walk"} <= {event["type"] for event in heard.events if event["person"] == "p2"}
    speeds = [event["speed_mps"] for event in heard.events if event["type"] == "tug"]
    owner, guest = (only(events_of(tugs[0], height_m=height_m), "tug")[0].speed_mps for height_m in (1.9, 1.5))
    assert speeds == pytest.approx([owner, guest, guest, owner], rel=0.03)
    assert guest < 0.94 * owner


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"person": " "}, "person: give one line"),
        ({"person": "a\nb"}, "person: give one line"),
        ({"person": "p" * 65}, "at most 64"),
        ({"height_m": 172}, "height_m"),
        ({"persn": "p1"}, "persn: Extra"),
        ({"outcomes": {"file": "x"}}, "'file' cannot name an outcome"),
        ({"outcomes": {"=1": "x"}}, "cannot name an outcome"),
    ],
)
def test_a_wrong_field_is_named(wrong, words):
    with pytest.raises(ValidationError) as refusal:
        Start.model_validate_json(json.dumps(TUG | wrong))
    assert words in refusal_reason(refusal.value)
