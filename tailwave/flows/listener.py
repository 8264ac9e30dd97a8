"""A loopback port for its owner alone. Whoever reaches a Prefect server can make it run code."""

import os
import socket
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

Address = tuple[str, int]


def _listed(address: Address) -> str:
    return f"{int.from_bytes(socket.inet_aton(address[0]), sys.byteorder):08X}:{address[1]:04X}"


def _owner(local: Address, remote: Address) -> int | None:
    """The account that holds the `local` end of a connection, as Linux lists it."""
    with suppress(OSError):
        for line in Path("/proc/net/tcp").read_text().splitlines()[1:]:
            _, near, far, *_, uid, _, inode = line.split()[:10]
            # A socket that has been closed has no inode, and is listed as root's.
            if (near, far) == (_listed(local), _listed(remote)) and inode != "0":
                return int(uid)
    return None


class _OwnersSocket(socket.socket):
    def accept(self) -> tuple[socket.socket, Any]:
        connection, peer = super().accept()
        if sys.platform == "linux" and _owner(peer, self.getsockname()) not in (0, os.geteuid()):
            connection.close()
            raise ConnectionAbortedError  # asyncio goes on listening after this one.
        return connection, peer


def listen(host: str) -> socket.socket:
    """On a free port. Where the system does not tell who connects, everyone is let in."""
    plain = socket.create_server((host, 0))
    told = _owner(plain.getsockname(), ("0.0.0.0", 0)) is not None
    return _OwnersSocket(fileno=plain.detach()) if told else plain
