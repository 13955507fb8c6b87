"""Checks a login before the embedded broker sees the client, since amqtt hands over a session before it checks."""

import asyncio
import hmac

from amqtt.adapters import BufferReader, ReaderAdapter, StreamReaderAdapter
from amqtt.errors import AMQTTError, MQTTError, NoDataError
from amqtt.mqtt.connect import ConnectPacket

CONNECT_TIMEOUT_S = 10.0  # A client sends its first packet at once.
MAX_LENGTH_BYTES = 2  # Of that packet's length, which allows 16 kB. With a login and a will it is a few hundred bytes.
_CONNECT = b"\x10"
_NOT_AUTHORIZED = b"\x20\x02\x00\x05"  # CONNACK, with return code 5.

Login = tuple[str, str]


async def admit(reader: asyncio.StreamReader, writer: asyncio.StreamWriter, login: Login) -> ReaderAdapter | None:
    """The client's whole stream, or None if it is turned away."""
    try:
        async with asyncio.timeout(CONNECT_TIMEOUT_S):
            packet = await _first_packet(reader)
        connect = await ConnectPacket.from_stream(BufferReader(packet))
    except (OSError, EOFError, ValueError, AMQTTError, MQTTError, NoDataError):
        return None
    given = connect.username or "", connect.password or ""
    matches = [hmac.compare_digest(ours.encode(), theirs.encode()) for ours, theirs in zip(login, given, strict=True)]
    if all(matches):
        return _Rewound(packet, reader)
    writer.write(_NOT_AUTHORIZED)
    return None


async def _first_packet(reader: asyncio.StreamReader) -> bytes:
    if (header := await reader.readexactly(1)) == _CONNECT:
        length = 0
        for place in range(MAX_LENGTH_BYTES):  # Seven bits each, and the eighth says that more follow.
            header += await reader.readexactly(1)
            length += (header[-1] & 0x7F) << 7 * place
            if header[-1] < 0x80:
                return header + await reader.readexactly(length)
    raise ValueError("not a CONNECT packet of a sane size")


class _Rewound(StreamReaderAdapter):  # type: ignore[misc]  # amqtt has no types.
    def __init__(self, start: bytes, reader: asyncio.StreamReader) -> None:
        super().__init__(reader)
        self._start = start

    async def read(self, n: int = -1) -> bytes:
        end = len(self._start) if n < 0 else n
        head, self._start = self._start[:end], self._start[end:]
        return head + bytes(await super().read(n if n < 0 else n - len(head)))
