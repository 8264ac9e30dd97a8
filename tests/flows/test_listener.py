import os
import socket
import sys

import pytest

from tailwave.flows.listener import listen

NOBODY = 65534


def test_its_owner_is_let_in():
    with listen("127.0.0.1") as server, socket.create_connection(server.getsockname()) as client:
        connection, peer = server.accept()
        connection.close()
        assert peer == client.getsockname()


@pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="acts as another user")
@pytest.mark.parametrize("hangs_up", [False, True])
def test_another_user_is_turned_away(hangs_up):
    os.seteuid(NOBODY)
    try:
        client = socket.socket()
    finally:
        os.seteuid(0)
    with listen("127.0.0.1") as server, client:
        client.connect(server.getsockname())
        client.sendall(b"POST /api/flow_runs")
        if hangs_up:
            client.close()
        with pytest.raises(ConnectionAbortedError):
            server.accept()
