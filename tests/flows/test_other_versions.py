"""Prefect moves its UI, and does not promise some of the names that are used."""

import asyncio

import httpx
import pytest

from tailwave.flows import api, connection


@pytest.mark.parametrize(
    ("reply", "path"),
    [
        ({"json": {"default_ui": "v2", "v1_base_url": "/", "v2_base_url": "/v2"}}, "/v2"),
        ({"json": {"default_ui": "v2", "v2_base_url": "/"}}, ""),
        ({"json": {"api_url": "/api"}}, ""),
        ({"text": "<html>"}, ""),
    ],
)
def test_the_server_says_where_its_ui_is(monkeypatch, reply, path):
    monkeypatch.setattr(httpx, "get", lambda *_, **__: httpx.Response(200, **reply))
    assert connection.ui_at("http://127.0.0.1:1") == f"http://127.0.0.1:1{path}"


def test_a_run_ends_without_prefects_private_names(monkeypatch):
    connection.import_prefect()
    monkeypatch.setattr(connection, "unreachable", OSError)
    monkeypatch.setattr("prefect.events.worker.EventsWorker", object)
    connection._flush()


def test_the_server_fetches_nothing_without_prefects_private_names(monkeypatch):
    connection.import_prefect()
    monkeypatch.delattr("prefect.server.api.collections.KNOWN_VIEWS")
    sent = []

    async def send(message):
        sent.append(message)

    scope = {"type": "http", "path": "/api/collections/views/demo-flows"}
    asyncio.run(api._offline(app=None)(scope, None, send))
    assert sent[0]["status"] == 404
