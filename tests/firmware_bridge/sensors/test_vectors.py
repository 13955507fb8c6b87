"""Bytes from the vendors' documents and tests, and from users' captures."""

import struct

import numpy as np
import pytest

from firmware_bridge.sensors import CODECS
from firmware_bridge.sensors.polar import CONTROL
from tests.rigs.makes import G, compress

WIT = bytes.fromhex(
    "55 61 27 06 BC 01 79 06 55 00 E7 FE C4 FA 3E 00 EA FF 00 00"
    "55 61 38 06 C7 01 6B 06 98 FF 79 FE 74 FB 3E 00 EA FF 00 00"
    "55 61 80 06 CC 01 7F 06 B2 FE B8 FE 0D FC 3E 00 EA FF 00 00"
    "55 61 82 06 AD 01 8C 06 96 FE 58 FF 65 FC 3E 00 EA FF 00 00"
)


def decoder(make, *replies):
    made = CODECS[make].decoder()
    for reply in replies:
        assert made.decode(bytes.fromhex(reply), CONTROL) is None
    assert made.bad_packets == 0
    return made


def test_witmotion():
    values = decoder("witmotion").decode(WIT).values
    assert values[[0, 3], :3] / G == pytest.approx(np.array([[0.769, 0.2168, 0.8091], [0.8135, 0.2095, 0.8184]]), 1e-3)
    assert values[:, 5] == pytest.approx([-81.79, -71.04, -61.71, -56.34], abs=0.01)
    assert decoder("witmotion", "55 71 64 00 8D 01" + "00" * 14).battery_percent == 100


@pytest.mark.parametrize("size", [1, 7, 19, 20, 21, 61])
def test_witmotion_is_a_byte_stream_whose_header_may_occur_in_a_frame(size):
    frames = WIT[:34] + b"\x55\x61" + WIT[36:]
    made, stream = decoder("witmotion"), frames * 2
    packets = [made.decode(stream[i : i + size]) for i in range(0, len(stream), size)]
    values = np.vstack([packet.values for packet in packets if packet])
    assert np.array_equal(values[:7], decoder("witmotion").decode(WIT * 2).values[:7])


@pytest.mark.parametrize(("identity", "header"), [("03 80 01 01", "03 1C"), ("03 80 04 00", "03 05")])
def test_metamotion_acceleration(identity, header):
    packed = bytes.fromhex(header + "62 B7 53 0D E9 FD 16 D0 4D 0E 57 02 8A FF A1 05 0A 01")
    at_8_g = [[-4.539, 0.833, -0.131], [-2.995, 0.894, 0.146], [-0.029, 0.352, 0.065]]
    assert decoder("metamotion", identity).decode(packed).values[:, :3] / G / 2 == pytest.approx(
        np.array(at_8_g), abs=1e-3
    )


def test_metamotion_rotation_and_battery():
    made = decoder("metamotion", "13 80 00 01", "11 8C 63 34 10")
    values = made.decode(bytes.fromhex("13 07 09 15 AD 26 08 DE 8A 1A 0D 26 65 E4 8D 20 AC 27 73 EC")).values
    at_1000_dps = [[164.177, 301.860, -265.122], [207.134, 296.982, -215.457], [254.055, 309.634, -152.591]]
    assert values[:, 3:] / 2 == pytest.approx(np.array(at_1000_dps), abs=1e-3)
    assert made.battery_percent == 99


def test_polar_without_factors():
    made = decoder("polar", "F0 02 02 00 00", "F0 02 05 00 00")
    stamp_s, values = made.decode(bytes.fromhex("05 FF FF FF FF FF FF FF 7F 80 EA FF 08 00 0D 00 03 01 DF 00"))
    assert (stamp_s, values[:, 3:].tolist()) == ((2**63 - 1) / 1e9, [[-22, 8, 13], [-23, 11, 16]])
    milli_g = np.array([[-15, 20, 1008], [-20, 17, 1008]])
    for form_and_body in (
        bytes.fromhex("81 F1 FF 14 00 F0 03 06 01 7B 0F 08"),
        b"\1" + milli_g.astype("<i2").tobytes(),
    ):
        stamp_s, values = made.decode(struct.pack("<BQ", 2, 101) + form_and_body)
        assert (stamp_s, values[:, :3]) == (101e-9, pytest.approx(milli_g * G / 1000))
    dps = np.array([[1.5, 20.25, -3], [1.75, 19, -2.5]], np.float32)
    frame = struct.pack("<BQB", 5, 0, 0x81) + compress(dps.view(np.int32).astype(int), "<3i")
    assert np.array_equal(made.decode(frame).values[:, 3:], dps)


@pytest.mark.parametrize(
    "replies",
    [["F0 02 02 00 00 05 01 40 DA 7F 39"], ["F0 02 02 00 01 00 01 34 00 05 01", "F0 02 02 00 00 40 DA 7F 39"]],
)
def test_polar_with_a_factor(replies):
    frame = bytes.fromhex("02 64 6C 76 C4 3C C6 7F 07 80 D0 FF 65 01 E4 0F 08 02 FC 07 FF 0C 13 F2")
    assert decoder("polar").decode(frame) is None
    stamp_s, values = decoder("polar", *replies).decode(frame)
    assert stamp_s == 540368444604181604 / 1e9
    raw = np.array([[-48, 357, 4068], [-52, 364, 4067], [-40, 383, 4053]])
    assert values[:, :3] == pytest.approx(raw * 0.000244 * G)


@pytest.mark.parametrize("padding", [0, 12])
def test_dot(padding):
    payload = bytes.fromhex("40420F00 0000003F 0000A0BF 00001C41 00002041 0000A4C1 0000803E") + bytes(padding)
    stamp_s, values = decoder("dot").decode(payload)
    assert (stamp_s, values.tolist()) == (1.0, [[0.5, -1.25, 9.75, 10, -20.5, 0.25]])
