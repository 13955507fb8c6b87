from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware_bridge.sensors.movesense import MOVESENSE, MovesenseDecoder, encode
from firmware_bridge.sensors.receiver import Receiver

# Values captured from a sensor at rest.
CAPTURED = bytes.fromhex(
    "02 63 15 9E 01 00"
    "5C 6E 61 BD 56 D2 9C BD 8C 2A 1D C1 EE 54 E6 BD CC D5 FE BC 8C 2A 1D C1"
    "C9 87 DC BD 31 05 13 BD 27 3E 1D C1 CC D5 FE BD EC 06 44 BD F7 A9 1D C1"
    "48 E1 FA 3F 8F C2 25 C0 C3 F5 68 3F 66 66 06 40 CD CC 1C C0 3E 0A 57 3F"
    "85 EB 01 40 CD CC 1C C0 3E 0A 57 3F 66 66 06 40 AE 47 21 C0 B8 1E 45 3F"
)
ACC, GYR = "00000000 00000000 00001C41", "0000803F 000000C0 0000003F"
FIRST = bytes.fromhex("0263 E8030000" + ACC * 8 + GYR * 4 + "0000")
SECOND = bytes.fromhex("0363 803F 000000C0 0000003F" + GYR * 3)


def test_the_start_command():
    assert (
        list(islice(MovesenseDecoder().start(), 3))[-1].payload.hex(" ")
        == "01 63 2f 4d 65 61 73 2f 49 4d 55 36 2f 31 30 34"
    )


def test_a_whole_packet():
    stamp_s, values = MovesenseDecoder().decode(CAPTURED)
    assert (stamp_s, len(values)) == (106.005, 4)
    assert values[0] == pytest.approx([-0.0550, -0.0766, -9.8229, 1.96, -2.59, 0.91], abs=1e-4)
    assert values[3] == pytest.approx([-0.1244, -0.0479, -9.8540, 2.10, -2.52, 0.77], abs=1e-4)
    assert encode(stamp_s, values) == [CAPTURED]


def test_two_parts_are_joined():
    decoder = MovesenseDecoder()
    assert decoder.decode(FIRST) is None
    stamp_s, values = decoder.decode(SECOND)
    assert (stamp_s, values.tolist(), decoder.bad_packets) == (1.0, [[0, 0, 9.75, 1, -2, 0.5]] * 8, 0)
    assert encode(stamp_s, values) == [FIRST, SECOND]


@pytest.mark.parametrize(
    "bad",
    [
        [FIRST],
        [SECOND],
        [FIRST, SECOND[:-1]],
        [b""],
        [b"\x02\x64" + CAPTURED[2:]],
        *(encode(0, np.full((8, 6), value)) for value in (np.nan, np.inf, 200.0)),
    ],
)
def test_a_bad_packet_is_counted_and_the_next_is_read(bad):
    decoder = MovesenseDecoder()
    assert [decoder.decode(part) for part in [*bad, FIRST]] == [None] * (len(bad) + 1)
    assert decoder.decode(SECOND).stamp_s == 1.0
    assert decoder.bad_packets == 1


@pytest.mark.parametrize(("reply", "refusal"), [("C800", None), ("9401", "status 404"), ("01FB", "status 507")])
def test_replies(reply, refusal):
    decoder = MovesenseDecoder()
    assert decoder.decode(bytes.fromhex("0163" + reply)) is None
    assert (decoder.refusal, decoder.bad_packets) == (refusal, 0)


def test_halves_are_not_joined_across_a_reconnection():
    receiver = Receiver(MOVESENSE)
    receiver.receive(FIRST, 0, 0)
    receiver.reconnect()
    receiver.receive(SECOND, 0, 0)
    assert receiver.bad_packets == 1


damaged = st.builds(
    lambda part, at, junk, skip: part[:at] + junk + part[at + skip :],
    st.sampled_from([FIRST, SECOND, CAPTURED]),
    st.integers(0, 152),
    st.binary(min_size=4, max_size=4) | st.binary(max_size=30),
    st.sampled_from([4, 200]),
)


@settings(max_examples=200)
@pytest.mark.filterwarnings("error")
@given(st.lists(damaged | st.sampled_from([FIRST, SECOND]) | st.binary()))
def test_no_bytes_raise_or_give_a_wild_reading_and_the_stream_recovers(notifications):
    receiver = Receiver(MOVESENSE)
    clean = [part for k in range(5) for part in encode(5000 + k / 13, np.full((8, 6), k))]
    parts = [part for notification in notifications + clean for part in receiver.receive(notification, 0, 0)]
    assert all(np.abs(part.values).max() <= 2300 for part in parts)
    assert [part.values[0, 0] for part in parts[-5:]] == [0, 1, 2, 3, 4]
