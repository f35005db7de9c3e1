"""The server that follows the broker, and serves the page and its data. Nothing here publishes."""

import asyncio
import contextlib
import ipaddress
import math
import socket
import sqlite3
import time
from collections.abc import AsyncIterator
from importlib.resources import files
from pathlib import Path
from typing import NoReturn

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from daq.errors import BadInput
from daq.mqtt.settings import BrokerSettings
from daq.mqtt.topics import all_of
from daq.views.dashboard.cards import event_row, live_end, page_state, past_trace, trace
from daq.views.dashboard.deaths import Witness
from daq.views.dashboard.history import History
from daq.views.dashboard.history_file import DAY_S, KEPT_DAYS
from daq.views.dashboard.records import Series
from daq.views.subscriber.board import Board
from daq.views.subscriber.follow import end_session, follow, running

MAX_EVENTS_SHOWN = 500

_SPANS_S = {str(span_s): span_s for span_s in (300, 3600, 6 * 3600, DAY_S, 7 * DAY_S, KEPT_DAYS * DAY_S)}
_FAREWELL_S = 1.0
_LOOK_S = 0.5
_PAGE = Path(__file__).with_name("page")
_FILES = {f"/{path.name}": path for path in _PAGE.iterdir()} | {
    "/": _PAGE / "index.html",
    "/plotly.js": Path(str(files("plotly") / "package_data" / "plotly.min.js")),
}
_HEADERS = {
    # Plotly styles its plots inline. Scripts come from this server alone.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def serving(broker_host: str, broker_port: int, port: int = 0) -> contextlib.AbstractAsyncContextManager[str]:
    """Serve, on loopback, the dashboard of a broker that asks for no login. Gives the page's address."""
    return serving_broker(BrokerSettings(host=broker_host, port=broker_port), "127.0.0.1", port)


@contextlib.asynccontextmanager
async def serving_broker(
    broker: BrokerSettings, host: str, port: int, history: History | None = None
) -> AsyncIterator[str]:
    """Serve a dashboard, and close its `history` at the end. Without one, it remembers only while it runs."""
    history = history or History.in_memory()
    board = Board(broker.address, history)
    async with contextlib.AsyncExitStack() as stack:
        stack.push_async_callback(history.close)
        listener = stack.enter_context(_listen(host, port))
        address, port = listener.getsockname()[:2]
        app = _app(board, history, _is_loopback(address))
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
        await runner.setup()
        stack.push_async_callback(runner.cleanup)
        await web.SockSite(runner, listener).start()
        if not history.path:
            stack.push_async_callback(_leave, broker, board, history.session)
        await stack.enter_async_context(
            running(
                follow(broker, board, [all_of()], history.session), history.keep(), _witness(board, history)
            )
        )
        yield f"http://{f'[{host}]' if ':' in host else host}:{port}/"


async def _witness(board: Board, history: History) -> NoReturn:
    witness = Witness(board)
    while True:
        await asyncio.sleep(_LOOK_S)
        for event in witness.look(time.time()):
            history.add_event(event)


async def _leave(broker: BrokerSettings, board: Board, session: str) -> None:
    """End the session at the broker, as nobody will come back for its messages."""
    if not board.broker_problem:
        ended = asyncio.Event()

        async def end() -> None:
            await end_session(broker, session)
            ended.set()

        async with running(end()):
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(ended.wait(), _FAREWELL_S)


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        raise BadInput(f"cannot serve on {host}:{port} ({error}); choose another --port or --bind") from None


def _app(board: Board, history: History, loopback: bool) -> web.Application:
    async def file(request: web.Request) -> web.FileResponse:
        return web.FileResponse(_FILES[request.path])

    async def state(_: web.Request) -> web.Response:
        return web.json_response(page_state(board, history, time.time()))

    async def live_plot(request: web.Request) -> web.Response:
        station, name = request.match_info["station"], request.match_info["channel"]
        try:
            channel, span_s = board.stations[station].channels[name], _SPANS_S[request.match_info["span"]]
        except KeyError:
            raise web.HTTPNotFound from None
        end = live_end(channel, time.time())
        points = await history.points(Series(station, name, channel.simulated), end - span_s, end)
        return web.json_response(trace(channel, points, end))

    async def past_plot(request: web.Request) -> web.Response:
        simulated = request.query.get("simulated") == "1"
        series = Series(request.match_info["station"], request.match_info["channel"], simulated)
        start, end = _period(request)
        return web.json_response(past_trace(await history.points(series, start, end), end))

    async def channels(_: web.Request) -> web.Response:
        return web.json_response([series._asdict() for series in await history.series()])

    async def events(request: web.Request) -> web.Response:
        found = await history.events(
            *_period(request), MAX_EVENTS_SHOWN + 1, request.query.getall("station", [])
        )
        rows = [event_row(event) for event in found[:MAX_EVENTS_SHOWN]]
        return web.json_response({"events": rows, "more": len(found) > len(rows)})

    routes: dict[str, Handler] = {
        "/state": state,
        "/trace/{station}/{channel}/{span}": live_plot,
        "/history": channels,
        "/history/{station}/{channel}": past_plot,
        "/events": events,
    }
    app = web.Application(middlewares=[_guard(loopback)])
    app.add_routes(
        [web.get(path, handler) for path, handler in (dict.fromkeys(_FILES, file) | routes).items()]
    )
    return app


def _period(request: web.Request) -> tuple[float, float]:
    with contextlib.suppress(KeyError, ValueError):
        start, end = float(request.query["start"]), float(request.query["end"])
        if -math.inf < start < end < math.inf:
            return start, end
    raise web.HTTPBadRequest(text="Give start and end in seconds since 1970, with start before end.")


def _guard(loopback: bool) -> Middleware:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        # Otherwise any web site could read this page, by pointing a name of its own at 127.0.0.1.
        name = (
            request.host.rpartition(":")[0]
            if request.host[-1:] != "]" and ":" in request.host
            else request.host
        )
        if loopback and not _is_loopback(name.strip("[]")):
            raise web.HTTPForbidden(
                text="This dashboard answers to localhost only; --bind opens it to others."
            )
        try:
            response = await handler(request)
        except sqlite3.Error as error:
            raise web.HTTPServiceUnavailable(text=f"The history cannot be read ({error}).") from None
        response.headers.update(_HEADERS)
        return response

    return guard


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
