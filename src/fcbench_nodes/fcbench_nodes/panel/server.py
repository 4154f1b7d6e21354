"""Holds the panel's web server, which answers only browsers on this machine."""

import asyncio
import logging
import os
import secrets
import time
from collections.abc import Callable
from typing import Any

from bokeh.application import Application
from bokeh.application.handlers.function import FunctionHandler
from bokeh.document import Document
from bokeh.protocol.exceptions import ProtocolError
from bokeh.server.tornado import BokehTornado
from tornado.httpserver import HTTPServer
from tornado.ioloop import IOLoop
from tornado.web import ErrorHandler, OutputTransform

from fcbench.core.errors import InputError
from fcbench_nodes.panel.address import HOST, Address
from fcbench_nodes.panel.node import PanelNode
from fcbench_nodes.panel.page import PanelPage
from fcbench_nodes.starting.bringup import check_namespace
from fcbench_nodes.transport.priority import lower_priority
from fcbench_nodes.transport.runtime import catch_signals, keep, start_ros

_POLL_INTERVAL = 0.1  # s
_DISCOVERY_TIMEOUT = 15.0  # s, for a bench that should be running already
_HEADERS = {
    # Bokeh builds its callbacks and styles from text. Nothing may come from elsewhere.
    "Content-Security-Policy": (
        "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:; frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


class _Headers(OutputTransform):
    def transform_first_chunk(
        self, status_code: int, headers: Any, chunk: bytes, finishing: bool
    ) -> Any:
        headers.update(_HEADERS)
        return status_code, headers, chunk


class _Site(BokehTornado):
    """Serves the panel, and refuses requests that a page of another site has sent.

    Such a request comes with that site's Origin, or with its host name.
    """

    def __init__(self, address: Address, node: PanelNode) -> None:
        self._hosts = [f"{host}:{address.port}" for host in (HOST, "localhost")]
        self._token, self._node = address.token.encode(), node
        super().__init__(
            {"/": Application(FunctionHandler(self._fill))},
            extra_websocket_origins=self._hosts,
            secret_key=secrets.token_bytes(32),
            sign_sessions=True,
            include_headers=[],
            include_cookies=[],
            transforms=[_Headers],
            websocket_max_message_size_bytes=10**6,
            keep_alive_milliseconds=0,
        )

    def find_handler(self, request: Any, **options: Any) -> Any:
        host, headers = request.headers.get("Host"), request.headers
        is_same_origin = (
            host in self._hosts and headers.get("Origin", f"http://{host}") == f"http://{host}"
        )
        # A request that could choose its session could join one that has the token.
        is_known_path = request.path in ("/", "/ws") or request.path.startswith("/static/")
        if is_same_origin and is_known_path and request.query_arguments.keys() <= {"token", "v"}:
            return super().find_handler(request, **options)
        return self.get_handler_delegate(request, ErrorHandler, {"status_code": 403})

    def _fill(self, document: Document) -> None:
        context: Any = document.session_context
        given = context.request.arguments.get("token", [b""])[0]
        given = given if isinstance(given, bytes) else str(given).encode()
        PanelPage(document, self._node, may_command=secrets.compare_digest(given, self._token))


def serve(
    address: Address,
    namespace: str,
    scenario_file: str | None = None,
    *,
    announce: bool,
    parent: int | None = None,
) -> None:
    """Finds the bench, and serves its panel until a signal comes or the parent process ends.

    Args:
        address: Where to listen.
        namespace: The bench's ROS namespace.
        scenario_file: A copy of the bench's scenario, if its own is on another host.
        announce: Whether to print the panel's URL.
        parent: The id of the process that started the bench, or 0 if that is not known. Unless it
            is None, the panel waits for the bench without a time limit.
    """
    namespace, interrupted = check_namespace(namespace), catch_signals()
    lower_priority()
    _log_only_trouble()
    start_ros()
    node = keep(PanelNode(namespace, follows_restarts=parent is not None))
    deadline = time.monotonic() + _DISCOVERY_TIMEOUT

    def is_over() -> bool:
        return interrupted.is_set() or bool(parent and os.getppid() != parent)

    bench_scenario_file = node.find_scenario_file(
        lambda: is_over() or (parent is None and time.monotonic() > deadline)
    )
    if is_over():
        return
    if bench_scenario_file is None:
        raise InputError(f"no bench answers in the namespace {namespace} of this ROS domain")
    try:
        node.watch(scenario_file or bench_scenario_file)
    except InputError as error:
        advice = "" if scenario_file else "; on another host, give a copy of it with --scenario"
        raise InputError(f"{error}{advice}") from None
    if announce:
        address.announce()
    asyncio.run(_run(address, node, is_over))


def _log_only_trouble() -> None:
    """Keeps refused requests out of the log, such as those of a tab left from the last run."""
    logging.getLogger("bokeh").setLevel(logging.ERROR)
    for name in ("bokeh.server.views.ws", "tornado.access"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    logging.getLogger("tornado.application").addFilter(
        lambda record: not (record.exc_info and record.exc_info[0] is ProtocolError)
    )


async def _run(address: Address, node: PanelNode, is_over: Callable[[], bool]) -> None:
    site = _Site(address, node)
    site.initialize(IOLoop.current())
    site.start()
    address.listener.setblocking(False)
    HTTPServer(site).add_socket(address.listener)
    while not is_over():
        node.poll()
        await asyncio.sleep(_POLL_INTERVAL)
