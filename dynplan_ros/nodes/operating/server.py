"""viser's server, behind a guard: a browser lets any site open a WebSocket to any port."""

import io
import logging
import socket
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from http import HTTPStatus
from ipaddress import ip_address
from typing import Any
from unittest.mock import patch
from urllib.parse import urlsplit

import viser
import websockets.asyncio.server
from websockets.http11 import Request

from dynplan_ros.world.errors import InputError

_log = logging.getLogger(__name__)

# Nothing comes from another host, and no other site may frame the page to steal a click.
POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; frame-ancestors 'none'"


@contextmanager
def guarded_server(host: str, port: int) -> Iterator[tuple[viser.ViserServer, str]]:
    """The server, and its address."""
    try:  # viser itself would move on to another port
        listener = socket.create_server((host, port))
    except (OSError, OverflowError) as error:
        cure = "choose another --port or --host"
        raise InputError(f"cannot listen on {host}:{port} ({error}); {cure}") from None
    bound, port = listener.getsockname()
    if not ip_address(bound).is_loopback:
        _log.warning("warning: whoever can reach %s:%d can fly the drones", bound, port)
    names, serve = {"localhost", host.lower()}, websockets.asyncio.server.serve

    def guarded(handler: Any, *_: object, process_request: Any, **options: Any) -> Any:
        def check(connection: Any, request: Request) -> Any:
            if not _is_ours(request, names):
                return connection.respond(HTTPStatus.FORBIDDEN, "Open the address as printed.\n")
            if response := process_request(connection, request):
                response.headers["Content-Security-Policy"] = POLICY
            return response

        return serve(handler, sock=listener, process_request=check, **options)

    # viser has no hook for this, which is why setup.py pins its release.
    with patch.object(websockets.asyncio.server, "serve", guarded), redirect_stdout(io.StringIO()):
        server = viser.ViserServer(bound, port, verbose=False)
    try:
        yield server, f"http://{'127.0.0.1' if ip_address(bound).is_unspecified else bound}:{port}"
    finally:
        with redirect_stdout(io.StringIO()):
            server.stop()


def _is_ours(request: Request, names: set[str]) -> bool:
    """Another site shows in Origin, or in Host if it has pointed its own name at this machine.

    A query can tell viser's client to take its script from elsewhere.
    """
    try:
        (host,) = request.headers.get_all("Host")
        if (name := urlsplit(f"//{host}").hostname or "") not in names:
            ip_address(name)
    except ValueError:
        return False
    return "?" not in request.path and set(request.headers.get_all("Origin")) <= {f"http://{host}"}
