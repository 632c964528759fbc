"""A stand-in for Linux's Bluetooth service on a private D-Bus, so that real bleak meets imitated
sensors. Use the fixture with `from tests.bluez import room`.
"""

import asyncio
import subprocess
import threading
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from tests.support import require_program

ADAPTER = "/org/bluez/hci0"
DEVICE, CHARACTERISTIC = "org.bluez.Device1", "org.bluez.GattCharacteristic1"
_OBJECTS, _PROPERTIES = "org.freedesktop.DBus.ObjectManager", "org.freedesktop.DBus.Properties"
_SIGNATURES = {bool: "b", str: "s", list: "as", int: "n", bytes: "ay"}
_BUS = """<busconfig><listen>unix:path={}</listen><auth>EXTERNAL</auth><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


class RefusalError(Exception):
    """A D-Bus error: its name and its text."""


class Room(ExitStack):
    """An adapter with sensors around it. They run on its loop, and tests set their attributes."""

    def __init__(self):
        super().__init__()
        self.dbus = pytest.importorskip("dbus_fast", reason="bleak uses D-Bus only on Linux")
        program = require_program("dbus-daemon")
        folder = Path(self.enter_context(TemporaryDirectory(prefix="bus-")))
        (folder / "bus.conf").write_text(_BUS.format(folder / "bus"))
        command = [program, f"--config-file={folder / 'bus.conf'}", "--nofork", "--print-address"]
        daemon = self.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, text=True))
        self.callback(daemon.terminate)
        self.address = daemon.stdout.readline().strip()
        self.is_scanning, self.denies = False, False
        self._objects = {ADAPTER: ("org.bluez.Adapter1", {"Powered": True, "Roles": ["central"]})}
        self._sensors, self._subscribed = {}, set()
        ready, self._closing = threading.Event(), False
        thread = threading.Thread(target=asyncio.run, args=[self._run(ready)])
        thread.start()
        self.callback(thread.join)
        self.callback(setattr, self, "_closing", True)
        assert ready.wait(60)

    def add(self, sensor):
        sensor.address = f"C0:00:00:00:00:{len(self._sensors):02X}"
        path = f"{ADAPTER}/dev_{sensor.address.replace(':', '_')}"
        sensor.notify = lambda uuid, data: self._notify(path, uuid, data)
        self._sensors = {**self._sensors, path: sensor}
        return sensor

    def set_powered(self, is_on):
        self._loop.call_soon_threadsafe(lambda: self._change(ADAPTER, Powered=is_on))

    def unplug(self):
        self._loop.call_soon_threadsafe(self._remove, ADAPTER)

    async def _run(self, ready):
        from dbus_fast.aio import MessageBus

        self._loop = asyncio.get_running_loop()
        self._bus = await MessageBus(self.address).connect()
        self._bus.add_message_handler(self._answer)
        await self._bus.request_name("org.bluez")
        ready.set()
        turn = 0
        while not self._closing:
            turn += 1
            for path, sensor in self._sensors.items():
                is_near = sensor.in_range and self._is_powered()
                if sensor.is_connected and not is_near:
                    self._disconnect(path)
                elif sensor.is_connected:
                    sensor.send_what_is_due()
                elif is_near and self.is_scanning and turn % 10 == 0:
                    self._advertise(path, sensor, rssi=-60 - turn % 7)
            await asyncio.sleep(0.02)
        self._bus.disconnect()
        await self._bus.wait_for_disconnect()

    def _is_powered(self):
        return ADAPTER in self._objects and self._objects[ADAPTER][1]["Powered"]

    def _answer(self, message):
        if message.message_type != self.dbus.MessageType.METHOD_CALL:
            return None
        try:
            reply = self._call(message.member, message.path, message.body) or ("", [])
        except RefusalError as error:
            return self.dbus.Message.new_error(message, *error.args)
        return self.dbus.Message.new_method_return(message, *reply)

    def _call(self, member, path, body):
        if self.denies:
            raise RefusalError("org.freedesktop.DBus.Error.AccessDenied", "Rejected send message")
        sensor = self._sensors.get(path.partition("/service")[0])
        if member == "GetManagedObjects":
            objects = self._objects.items()
            return "a{oa{sa{sv}}}", [{p: {i: self._typed(v)} for p, (i, v) in objects}]
        if path not in self._objects:
            raise RefusalError("org.freedesktop.DBus.Error.UnknownObject", path)
        match member:
            case "StartDiscovery" | "StopDiscovery":
                self.is_scanning = member == "StartDiscovery"
            case "Connect":
                self._connect(path, sensor)
            case "Disconnect":
                self._disconnect(path)
            case "Pair":
                sensor.wants_pairing = False
            case "StartNotify":
                self._subscribed.add(path)
            case "ReadValue":
                return "ay", [sensor.read(self._objects[path][1]["UUID"])]
            case "WriteValue":
                if sensor.wants_pairing:
                    raise RefusalError("org.bluez.Error.NotPermitted", "Not paired")
                self._loop.call_soon(sensor.write, self._objects[path][1]["UUID"], bytes(body[0]))
        return None

    def _advertise(self, path, sensor, rssi):
        if path in self._objects:
            self._change(path, RSSI=rssi)
            return
        names = {"Address": sensor.address, "Name": sensor.name, "Alias": sensor.name}
        state = {"Connected": False, "ServicesResolved": False, "Paired": False, "RSSI": rssi}
        self._add(path, DEVICE, Adapter=ADAPTER, UUIDs=sensor.advertised, **names, **state)

    def _connect(self, path, sensor):
        if sensor.is_held or not sensor.in_range:
            raise RefusalError("org.bluez.Error.Failed", "Connection refused")
        sensor.connect()
        self._change(path, Connected=True)
        for number, (service_id, characteristics) in enumerate(sensor.services.items(), 1):
            service = f"{path}/service{16 * number:04x}"
            self._add(service, "org.bluez.GattService1", UUID=service_id, Device=path)
            for handle, (uuid, flags) in enumerate(characteristics.items(), 16 * number + 1):
                own = f"{service}/char{handle:04x}"
                self._add(own, CHARACTERISTIC, UUID=uuid, Service=service, Flags=flags.split())
        self._change(path, ServicesResolved=True)

    def _disconnect(self, path):
        if self._sensors[path].is_connected:
            self._sensors[path].disconnect()
            self._change(path, ServicesResolved=False, Connected=False)
            for own in reversed([own for own in self._objects if own.startswith(f"{path}/")]):
                self._remove(own)

    def _notify(self, device, uuid, data):
        for path in self._subscribed:
            if path.startswith(device) and self._objects[path][1]["UUID"] == uuid:
                self._change(path, Value=data)

    def _add(self, path, interface, **values):
        self._objects[path] = interface, values
        self._signal(
            "/", _OBJECTS, "InterfacesAdded", "oa{sa{sv}}", path, {interface: self._typed(values)}
        )

    def _remove(self, path):
        self._subscribed.discard(path)
        self._signal("/", _OBJECTS, "InterfacesRemoved", "oas", path, [self._objects.pop(path)[0]])

    def _change(self, path, **values):
        interface, known = self._objects[path]
        known |= values
        self._signal(
            path, _PROPERTIES, "PropertiesChanged", "sa{sv}as", interface, self._typed(values), []
        )

    def _signal(self, path, interface, member, signature, *body):
        self._bus.send(self.dbus.Message.new_signal(path, interface, member, signature, list(body)))

    def _typed(self, values):
        return {name: self.dbus.Variant(_SIGNATURES[type(v)], v) for name, v in values.items()}


@pytest.fixture
def room(monkeypatch):
    with Room() as room:
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", room.address)
        yield room
