"""A Prefect server on a free loopback port: `python -m ... SCRATCH [HISTORY]`.

It writes its port into the folder SCRATCH. Given a folder HISTORY, it keeps its database there,
and serves the UI and the schedules too.
"""

import asyncio
import os
import socket
import sys
from pathlib import Path
from typing import Any

from tailwave.flows.listener import listen
from tailwave.flows.server import LOOPBACK, PORT_FILE, PRIVATE
from tailwave.garbage import collect_seldom


async def _create_tables() -> None:
    """A database that lasts one run is made directly: its migrations take as long as all else."""
    from prefect.server.database import provide_database_interface
    from sqlalchemy.schema import CreateIndex, CreateTable

    database = provide_database_interface()
    try:
        tables, engine = database.Base.metadata.tables.values(), await database.engine()
    except AttributeError:  # Prefect does not promise these names.
        return await database.create_db()
    async with engine.begin() as connection:
        for table in tables:
            await connection.execute(CreateTable(table))
            for index in table.indexes:
                # Prefect declares some twice.
                await connection.execute(CreateIndex(index, if_not_exists=True))


def _offline(app: Any) -> Any:
    """Some pages of the UI make the server fetch lists of integrations from the internet."""
    from starlette.responses import Response

    try:
        from prefect.server.api.collections import KNOWN_VIEWS
    except ImportError:  # Prefect does not promise this name. Then those pages go without.

        async def guarded(scope: Any, receive: Any, send: Any) -> None:
            fetches = "/collections/" in scope.get("path", "")
            await (Response(status_code=404) if fetches else app)(scope, receive, send)

        return guarded
    KNOWN_VIEWS.update(dict.fromkeys(KNOWN_VIEWS, ""))  # With no address it uses its own copies.
    return app


async def _serve(listener: socket.socket, lasting: bool) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    if not lasting:
        await _create_tables()
    app = _offline(create_app(ephemeral=not lasting, final=True))
    # The background services feed the UI and the schedules, and take a third of the start.
    config = uvicorn.Config(app, log_level="error", lifespan="on" if lasting else "off")
    await uvicorn.Server(config).serve([listener])


def _main(scratch: Path, history: Path | None = None) -> None:
    collect_seldom()
    listener = listen(LOOPBACK)
    port = listener.getsockname()[1]
    # Prefect also reads settings from files in the current folder.
    os.chdir(scratch)
    os.environ.update(
        PRIVATE,
        PREFECT_HOME=str(history or scratch),
        PREFECT_API_BLOCKS_REGISTER_ON_START="false",
        PREFECT_API_DATABASE_MIGRATE_ON_START=str(history is not None),
        PREFECT_SERVER_DATABASE_TIMEOUT="60",
        PREFECT_SERVER_DATABASE_CONNECTION_TIMEOUT="60",
        PREFECT_SERVER_UI_API_URL="/api",
        PREFECT_SERVER_UI_STATIC_DIRECTORY=str(scratch / "ui"),
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        # By default, any web page that the user has open could read the results.
        PREFECT_SERVER_CORS_ALLOWED_ORIGINS=f"http://{LOOPBACK}:{port}",
    )
    (scratch / PORT_FILE).write_text(f"{port}\n")
    asyncio.run(_serve(listener, history is not None))


if __name__ == "__main__":
    _main(*map(Path, sys.argv[1:]))
