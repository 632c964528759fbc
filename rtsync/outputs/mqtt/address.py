"""Where a broker is, and how to log in to it."""

import os
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote, urlsplit

from rtsync.errors import InputError

USER_VARIABLE = "RTSYNC_MQTT_USER"
PASSWORD_VARIABLE = "RTSYNC_MQTT_PASSWORD"
DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
CONNECT_TIMEOUT = 3.0  # seconds for TCP, and again for TLS


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    tls: ssl.SSLContext | None = None
    user: str | None = None
    password: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"


def parse_address(url: str, ca_file: str | Path | None = None, user: str | None = None) -> Address:
    """Read `mqtt://[USER@]HOST[:PORT]` or `mqtts://...`. The password is in the environment."""
    # No message repeats the address, since a malformed one may hold a password.
    if ":" in url.split("://", 1)[-1].rpartition("@")[0]:
        raise InputError(
            "The MQTT address holds a password, where other users of this computer can read it. "
            f"Put the password in the environment variable {PASSWORD_VARIABLE}."
        )
    try:
        parts = urlsplit(url)
        port = DEFAULT_PORTS[parts.scheme] if parts.port is None else parts.port
        host = (parts.hostname or "").encode("idna").decode()
        if not host or not port or parts.path.strip("/") or parts.query or parts.fragment:
            raise ValueError
    except (KeyError, ValueError):
        raise InputError(
            "The MQTT address is not understood. The choices are embedded, off, "
            "mqtt://HOST:PORT and mqtts://HOST:PORT, with a port from 1 to 65535."
        ) from None
    if ca_file is not None and parts.scheme != "mqtts":
        raise InputError("A CA file is for TLS: begin the MQTT address with mqtts://.")
    user, password = credentials(user or unquote(parts.username or ""))
    if password and not user:
        raise InputError(
            f"{PASSWORD_VARIABLE} is set, but there is no user name. "
            f"Give one with --mqtt-user or {USER_VARIABLE}."
        )
    tls = _tls_context(ca_file) if parts.scheme == "mqtts" else None
    return Address(host, port, tls, user, password)


def credentials(user: str | None) -> tuple[str | None, str | None]:
    """The user name and the password."""
    return user or os.environ.get(USER_VARIABLE) or None, os.environ.get(PASSWORD_VARIABLE) or None


class _PromptSocket(ssl.SSLSocket):
    """paho would wait a whole keep-alive period for a handshake, and leak a failed one."""

    def do_handshake(self, block: bool = False) -> None:
        self.settimeout(CONNECT_TIMEOUT)
        try:
            super().do_handshake(block)
        except OSError:
            self.close()
            raise


def _tls_context(ca_file: str | Path | None) -> ssl.SSLContext:
    """Checks the certificate and the host name, against `ca_file` or the system's authorities."""
    try:
        context = ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise InputError(f"{ca_file} holds no certificate in PEM format.") from None
    except OSError as error:
        raise InputError(f"Cannot read the CA file {ca_file}: {error.strerror}.") from None
    if ca_file is not None:
        # From 3.13 on, Python refuses an authority made the usual way, without a key usage.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    context.sslsocket_class = _PromptSocket
    return context
