"""The embedded broker's process: `python -m rtsync.outputs.mqtt.broker_process HOST PORT...`.

Takes the first free port, prints it, and serves until its standard input ends.
"""

import asyncio
import errno
import logging
import os
import signal
import socket
import sys
import time
from contextlib import suppress
from typing import NoReturn

from rtsync.outputs.mqtt.door import Door
from rtsync.outputs.mqtt.relay import LabBroker

LINGER = 0.15  # seconds of quiet before stopping, in which the last wills go out
LONGEST_LINGER = 5.0
SWEEP = 0.25  # seconds between looks for clients that have fallen silent
BACKLOG = 4096  # a ward's subjects all connect at once
# Windows has no text for these in `os.strerror`.
_REASONS = {
    errno.EADDRINUSE: "the port is in use by another program",
    errno.EADDRNOTAVAIL: "that is not an address of this computer",
    errno.EACCES: "the port is reserved",
}


def _bind(host: str, ports: list[int]) -> socket.socket:
    try:
        if ports[0] and sys.platform != "linux":
            # Elsewhere one address may be bound beside a program that has them all, whose
            # clients would then come to us. So ask for them all first, without listening.
            _bound("::" if ":" in host else "0.0.0.0", ports[0]).close()
        listening = _bound(host, ports[0])
        listening.listen(BACKLOG)
    except OSError:
        if len(ports) == 1:
            raise
        return _bind(host, ports[1:])
    listening.setblocking(False)
    return listening


def _bound(host: str, port: int) -> socket.socket:
    bound = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    if sys.platform != "win32":  # there it would share a port that is in use
        bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        bound.bind((host, port))
    except OSError:
        bound.close()
        raise
    return bound


def _allow_many_connections() -> None:
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 10_240 if hard == resource.RLIM_INFINITY else hard  # as far as macOS goes
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))


async def _accept(listening: socket.socket, door: Door) -> NoReturn:
    """On Windows, asyncio's own server stops listening if one client gives up too early."""
    loop = asyncio.get_running_loop()
    serving: set[asyncio.Task[None]] = set()
    while True:
        try:
            connection, _ = await loop.sock_accept(listening)
        except OSError:
            await asyncio.sleep(0.02)
        else:
            serving.add(task := asyncio.create_task(door.serve(connection)))
            task.add_done_callback(serving.discard)


async def _linger(broker: LabBroker) -> None:
    """Wait until subscribers have what was published."""
    broker.last_message = time.monotonic()
    deadline = time.monotonic() + LONGEST_LINGER
    while broker.writers and time.monotonic() < deadline:
        await asyncio.sleep(0.02)
        quiet = time.monotonic() - broker.last_message > LINGER
        if quiet and not any(writer.waiting for writer in broker.writers.values()):
            return


async def _serve(listening: socket.socket) -> None:
    door = Door(LabBroker())
    await door.broker.start()
    accepting = asyncio.create_task(_accept(listening, door))
    print(listening.getsockname()[1], flush=True)
    wanted = asyncio.create_task(asyncio.to_thread(sys.stdin.read))
    while not wanted.done():
        await asyncio.wait([wanted], timeout=SWEEP)
        door.drop_the_silent()
    accepting.cancel()
    await _linger(door.broker)
    os._exit(0)  # nothing is left to save, and amqtt's own shutdown waits on stalled clients


def main(host: str, ports: list[int]) -> None:
    logging.disable()
    # A service manager signals every process at once, but the monitor has to finish first.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    _allow_many_connections()
    try:
        listening = _bind(host, ports)
    except OSError as error:
        print(_REASONS.get(error.errno or 0, error.strerror), flush=True)
        return
    asyncio.run(_serve(listening))


if __name__ == "__main__":
    main(sys.argv[1], [int(port) for port in sys.argv[2:]])
