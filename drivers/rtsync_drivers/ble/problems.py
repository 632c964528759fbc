"""Words for what goes wrong with Bluetooth, each with its fix."""

import sys

from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError, BleakGATTProtocolError
from bleak.exc import BleakBluetoothNotAvailableReason as Reason

from rtsync.text import printable
from rtsync_drivers.ble.packets import PacketError
from rtsync_drivers.ble.services.base import SensorError

_PERMISSIONS = {
    "darwin": "Allow it for your terminal or Python in System Settings, Privacy & Security, "
    "Bluetooth.",
    "win32": "Allow apps to use radios and other devices in Settings, Privacy & security.",
}
NO_ADAPTER = (
    "This computer has no Bluetooth adapter that can reach Bluetooth LE sensors. "
    "Plug in a USB adapter for Bluetooth 4.2 or later."
)
SWITCHED_OFF = "Bluetooth is switched off. Switch it on, and flight mode off."
NO_PERMISSION = "rtsync has no permission to use Bluetooth. " + _PERMISSIONS.get(
    sys.platform, "Join the group `bluetooth`, and log in again."
)
NO_SERVICE = (
    "This computer's Bluetooth service is not running. If it has an adapter, install BlueZ and "
    "start it, as with `sudo systemctl start bluetooth`."
)
_BY_REASON = {
    Reason.NO_BLUETOOTH: NO_ADAPTER,
    Reason.NO_BLE_CENTRAL_ROLE: NO_ADAPTER,
    Reason.POWERED_OFF: SWITCHED_OFF,
    Reason.DENIED_BY_USER: NO_PERMISSION,
    Reason.DENIED_BY_SYSTEM: NO_PERMISSION,
    Reason.DENIED_BY_UNKNOWN: NO_PERMISSION,
}
_BY_DBUS_ERROR = {
    "AccessDenied": NO_PERMISSION,
    "NotAuthorized": NO_PERMISSION,
    "NotReady": SWITCHED_OFF,
    "ServiceUnknown": NO_SERVICE,
    "NameHasNoOwner": NO_SERVICE,
    "NoSuchUnit": NO_SERVICE,
}
_UNPAIRED = (0x05, 0x0F)  # insufficient authentication, and encryption

# Words to follow a sensor's name.
REFUSED = (
    "is in reach but takes no connection. A phone, watch or other program probably holds it: "
    "close that app, or switch off that device's Bluetooth."
)
LOST = "is out of range or switched off. Waiting for it."
SILENT = "is connected but sends nothing. Is it being worn?"


def of_adapter(error: Exception) -> str:
    known = None
    if isinstance(error, BleakBluetoothNotAvailableError):
        known = _BY_REASON.get(error.reason)
    elif isinstance(error, BleakDBusError):
        known = _BY_DBUS_ERROR.get(error.dbus_error.rpartition(".")[2])
    elif isinstance(error, PermissionError):
        known = NO_PERMISSION
    elif isinstance(error, FileNotFoundError | ConnectionRefusedError):  # D-Bus's socket
        known = NO_SERVICE
    return known or f"Bluetooth does not work ({_detail(error)}). Switch it off and on."


def wants_pairing(error: Exception) -> bool:
    if isinstance(error, BleakDBusError):
        return "not paired" in (error.dbus_error_details or "").casefold()
    return isinstance(error, BleakGATTProtocolError) and error.code in _UNPAIRED


def of_sensor(error: Exception) -> str:
    """Of one that is still connected."""
    if isinstance(error, SensorError):
        return str(error)
    if isinstance(error, PacketError):
        return f"sends {error}, which rtsync cannot read."
    if wants_pairing(error):
        return "has to be paired. Add it in this computer's Bluetooth settings."
    return f"has failed ({_detail(error)}). Connecting again."


def _detail(error: Exception) -> str:
    return printable(str(error))[:200] or type(error).__name__
