"""Run the planner's web server on the loopback interface."""

import logging
import os
import secrets
import socket
import threading
import webbrowser
from contextlib import suppress

import uvicorn

from coverage_engine.core import notices
from coverage_engine.core.errors import InputError
from coverage_engine.planner import routes, studies
from coverage_engine.planner.access_control import AccessControlMiddleware
from coverage_engine.planner.workspace import Workspace


def serve(workspace: Workspace, port: int, opens_browser: bool) -> None:
    """Serve the planner until it is interrupted, after printing its URL with the access token.

    If `port` is 0, the system chooses a free port.
    """
    with socket.socket() as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        try:
            listener.bind(("127.0.0.1", port))
        except OSError as error:
            raise InputError(
                f"port {port} cannot be used ({error.strerror}); choose another"
            ) from None
        listener.listen()
        token = secrets.token_urlsafe(24)
        port = listener.getsockname()[1]
        url = f"http://127.0.0.1:{port}/?token={token}"
        config = uvicorn.Config(
            AccessControlMiddleware(routes.create_app(workspace), token, port),
            log_level="error",
            server_header=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=1,
        )
        print(url, flush=True)
        level = notices.logger.level
        notices.logger.setLevel(logging.ERROR)  # the page shows each result's own assumptions
        threading.Thread(target=studies.warm_up, args=(workspace,), daemon=True).start()
        if opens_browser:
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        try:
            with suppress(KeyboardInterrupt):
                uvicorn.Server(config).run([listener])
        finally:
            notices.logger.setLevel(level)
