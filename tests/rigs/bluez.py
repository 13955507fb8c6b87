"""A fake `org.bluez` on a private D-Bus, for bleak's real backend to talk to.

    with FakeBlueZ(FakeMovesense(time_s, values)) as bluez:
        subprocess.Popen(command, env=os.environ | bluez.env)

It runs in a thread of its own, so a test may block. Within the `with`, this process's system bus is the private one.
"""

import asyncio
import shutil
import subprocess
import tempfile
import threading
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import pytest
from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

CONFIG = """<busconfig><listen>{address}</listen><auth>EXTERNAL</auth><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""
HCI = "/org/bluez/hci0"
ADAPTER, DEVICE, SERVICE, CHARACTERISTIC = (
    f"org.bluez.{name}1" for name in ("Adapter", "Device", "GattService", "GattCharacteristic")
)
OBJECTS, PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
SIGNATURES = {str: "s", bool: "b", int: "n", list: "as", bytes: "ay"}


def _variants(properties):
    return {name: Variant(SIGNATURES[type(value)], value) for name, value in properties.items()}


def _path(sensor):
    return f"{HCI}/dev_{sensor.address.replace(':', '_')}"


def _characteristics(sensor):
    """Each one's UUID by its path. All are put in one service, which bleak does not mind."""
    return {f"{_path(sensor)}/service0010/char{17 + i:04x}": uuid for i, (uuid, _) in enumerate(sensor.characteristics)}


class FakeBlueZ:
    def __init__(self, *sensors, adapter=True, powered=True):
        self.sensors = sensors
        self.calls = []  # Every (method, address or None) so far.
        self.hangs = set()  # The (method, address or None) that get no answer.
        self.overlaps = 0  # Connections begun during a scan or another connection, which real adapters often fail.
        self.delay_s = 0.02  # Between advertisements, and to connect.
        self._adapter = {"Powered": powered, "Roles": ["central"]} if adapter else None
        self._bus = None

    def __enter__(self):
        if not shutil.which("dbus-daemon"):
            pytest.skip("needs dbus-daemon: sudo apt install dbus-daemon")
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))  # A socket's path must be short.
            self._address = f"unix:path={folder}/bus"
            self.env = {"DBUS_SYSTEM_BUS_ADDRESS": self._address}
            stack.enter_context(pytest.MonkeyPatch.context()).setenv("DBUS_SYSTEM_BUS_ADDRESS", self._address)
            (folder / "conf").write_text(CONFIG.format(address=self._address))
            command = ["dbus-daemon", f"--config-file={folder}/conf", "--nofork", "--print-address"]
            daemon = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(daemon.terminate)
            assert daemon.stdout.readline(), "dbus-daemon did not start"
            self._loop = asyncio.new_event_loop()
            stack.callback(self._loop.close)
            thread = threading.Thread(target=self._loop.run_forever, daemon=True)
            thread.start()
            stack.callback(thread.join)
            stack.callback(self._loop.call_soon_threadsafe, self._loop.stop)
            self.start()
            stack.callback(self.kill)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def start(self):
        asyncio.run_coroutine_threadsafe(self._start(), self._loop).result(30)

    def kill(self):
        """Leave the bus without a word, as a crash does."""
        asyncio.run_coroutine_threadsafe(self._kill(), self._loop).result(30)

    def drop(self, sensor):
        """Break the radio link."""
        self._loop.call_soon_threadsafe(self._disconnect, sensor)

    def adopt(self, sensor):
        """Hold a link that no client owns, as after a client was killed."""
        self._loop.call_soon_threadsafe(self._advertise, sensor)
        asyncio.run_coroutine_threadsafe(self._connect(sensor), self._loop).result(30)

    async def _start(self):
        self._objects, self._scanning, self._connecting, self._notifying = {}, False, set(), set()
        self._bus = await MessageBus(self._address).connect()
        self._bus.add_message_handler(self._on_message)
        await self._bus.request_name("org.bluez")
        if self._adapter:
            self._add(HCI, ADAPTER, **self._adapter)
        self._spawn(self._listen())

    async def _kill(self):
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for sensor in self.sensors:
            sensor.stop()
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        if self._bus.connected:
            self._bus.disconnect()
            await self._bus.wait_for_disconnect()

    def _spawn(self, coroutine):
        return self._loop.create_task(coroutine)

    def _add(self, path, interface, **properties):
        self._objects[path] = {interface: _variants(properties)}
        self._bus.send(Message.new_signal("/", OBJECTS, "InterfacesAdded", "oa{sa{sv}}", [path, self._objects[path]]))

    def _set(self, path, **properties):
        ((interface, known),) = self._objects[path].items()
        known.update(changed := _variants(properties))
        self._bus.send(Message.new_signal(path, PROPERTIES, "PropertiesChanged", "sa{sv}as", [interface, changed, []]))

    def _is_connected(self, sensor):
        return _path(sensor) in self._objects and self._objects[_path(sensor)][DEVICE]["Connected"].value

    async def _listen(self):
        while True:
            await asyncio.sleep(self.delay_s)
            for sensor in self.sensors:
                if self._scanning and sensor.in_range and not self._is_connected(sensor):
                    self._advertise(sensor)

    def _advertise(self, sensor):
        if _path(sensor) not in self._objects:
            names = {"Address": sensor.address, "Name": sensor.name, "Alias": sensor.name, "Adapter": HCI}
            self._add(_path(sensor), DEVICE, **names, Connected=False, ServicesResolved=False, Paired=False, UUIDs=[])
        self._set(_path(sensor), RSSI=-60)

    async def _connect(self, sensor):
        self.overlaps += self._scanning or bool(self._connecting)
        self._connecting.add(sensor)
        await asyncio.sleep(self.delay_s)
        self._connecting.discard(sensor)
        self._set(_path(sensor), Connected=True)
        service = f"{_path(sensor)}/service0010"
        self._add(service, SERVICE, UUID=sensor.service_uuid, Device=_path(sensor), Primary=True)
        for path, (uuid, flags) in zip(_characteristics(sensor), sensor.characteristics, strict=True):
            self._add(path, CHARACTERISTIC, UUID=uuid, Service=service, Flags=flags.split())
        self._set(_path(sensor), UUIDs=[sensor.service_uuid], ServicesResolved=True)

    def _disconnect(self, sensor):
        sensor.stop()
        self._notifying -= _characteristics(sensor).keys()
        if self._is_connected(sensor):
            self._set(_path(sensor), ServicesResolved=False, Connected=False)
        for path in sorted((path for path in self._objects if path.startswith(f"{_path(sensor)}/")), reverse=True):
            interfaces = list(self._objects.pop(path))
            self._bus.send(Message.new_signal("/", OBJECTS, "InterfacesRemoved", "oas", [path, interfaces]))

    def _notify(self, sensor, uuid, value):
        for path, known in _characteristics(sensor).items():
            if known == uuid and path in self._notifying:
                self._set(path, Value=value)

    def _write(self, message, sensor):
        uuid, notify = _characteristics(sensor)[message.path], partial(self._notify, sensor)
        needed = "write" if message.body[1]["type"].value == "request" else "write-without-response"
        if needed not in self._objects[message.path][CHARACTERISTIC]["Flags"].value:
            return Message.new_error(message, "org.bluez.Error.NotSupported", "Operation is not supported")
        sensor.write(uuid, bytes(message.body[0]), notify)
        sensor.play(notify, partial(self.drop, sensor))
        return Message.new_method_return(message)

    def _on_message(self, message):
        if message.message_type != MessageType.METHOD_CALL:
            return False
        sensor = next((sensor for sensor in self.sensors if message.path.startswith(_path(sensor))), None)
        self.calls.append(call := (message.member, sensor and sensor.address))
        if call not in self.hangs:
            self._spawn(self._answer(message, sensor))
        return True

    async def _answer(self, message, sensor):
        reply = Message.new_method_return(message)
        match message.member:
            case "GetManagedObjects":
                reply = Message.new_method_return(message, "a{oa{sa{sv}}}", [self._objects])
            case _ if message.path not in self._objects:
                reply = Message.new_error(message, "org.freedesktop.DBus.Error.UnknownObject", "No such object")
            case "StartDiscovery" | "StopDiscovery":
                self._scanning = message.member == "StartDiscovery"
            case "Connect":
                await self._connect(sensor)
            case "Disconnect":
                self._disconnect(sensor)
            case "StartNotify":
                self._notifying.add(message.path)
            case "ReadValue":
                reply = Message.new_method_return(message, "ay", [sensor.read(_characteristics(sensor)[message.path])])
            case "WriteValue":
                reply = self._write(message, sensor)
        self._bus.send(reply)
