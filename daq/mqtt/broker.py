"""Reaching an MQTT broker: address, login and TLS. The only module that builds an aiomqtt client."""

import asyncio
import contextlib
import logging
import os
import socket
import ssl
import threading
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path
from typing import Annotated, Any, Generic, Self, TypeVar

import aiomqtt
from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, model_validator

from daq.errors import BadInput

Receipt = TypeVar("Receipt")

_MAX_PASSWORD_BYTES = 4096
_MAX_IN_FLIGHT = 64
_MAX_INCOMING = 10_000

# The client's own messages come on every retry; callers report each change once instead.
_QUIET = logging.Logger("t90.mqtt.client", logging.CRITICAL)


class BrokerSettings(BaseModel):
    """Holds where the password is, never the password: settings can be shown to anyone."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    host: Annotated[str, Field(min_length=1, max_length=253)] = "127.0.0.1"
    port: Annotated[int, Field(ge=1, le=65535)] | None = None
    keepalive_s: Annotated[int, Field(ge=1, le=3600)] = 10
    username: str | None = None
    password_file: Path | None = None
    password_env: str | None = None
    password_credential: str | None = None
    tls: bool | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    _credential_file: Path | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        sources = [self.password_file, self.password_env, self.password_credential]
        given = sum(source is not None for source in sources)
        if given > 1:
            raise ValueError("give only one of password_file, password_env and password_credential")
        if given and self.username is None:
            raise ValueError("a password needs a username")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        if self.tls is False and (self.ca_file or self.cert_file):
            raise ValueError("ca_file and cert_file need TLS; remove tls = false")
        if self.host.count(":") == 1 or any(mark in self.host for mark in "/ @") or not _is_name(self.host):
            raise ValueError("host takes a name or an IP address alone; the port goes in port")
        return self

    @property
    def encrypted(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    @property
    def tcp_port(self) -> int:
        return self.port or (8883 if self.encrypted else 1883)

    @property
    def address(self) -> str:
        return f"{self.host}:{self.tcp_port}"

    def password(self) -> str | None:
        if self.password_env is not None:
            if self.password_env not in os.environ:
                raise BadInput("password_env: that variable is not set; export it, or use password_file")
            return os.environ[self.password_env]
        if self.password_credential is not None:
            return _read_password("password_credential", self._credential(self.password_credential))
        return _read_password("password_file", self.password_file) if self.password_file else None

    def with_credential_file(self, path: Path) -> Self:
        """Name the file that the unit loads the credential from, for commands that are run from a shell."""
        settings = self.model_copy()
        settings._credential_file = path
        return settings

    def _credential(self, name: str) -> Path:
        if "CREDENTIALS_DIRECTORY" in os.environ:
            return Path(os.environ["CREDENTIALS_DIRECTORY"], name)
        if (path := self._credential_file) and os.access(path, os.R_OK):
            return path
        if path and os.access(path, os.F_OK):
            raise BadInput(f"password_credential: you may not read {path}; run this command with sudo")
        raise BadInput(
            "password_credential: there are no credentials here; run under systemd with LoadCredential=, "
            f"{f'keep the password in {path}, ' if path else ''}or use password_file"
        )

    def tls_context(self) -> ssl.SSLContext | None:
        """Always verifies the broker's certificate and its name."""
        if not self.encrypted:
            return None
        try:
            context = ssl.create_default_context(cafile=self.ca_file)
        except OSError as error:
            raise BadInput(f"ca_file: {self.ca_file} is no readable PEM certificate ({error})") from None
        if self.cert_file:
            try:
                # With no password given, OpenSSL would stop to ask for one.
                context.load_cert_chain(self.cert_file, self.key_file, password="")
            except OSError as error:
                raise BadInput(
                    f"cert_file: {self.cert_file} and its key cannot be loaded ({error}); "
                    "both must be readable PEM files, and the key must have no passphrase"
                ) from None
        return context


def _is_name(host: str) -> bool:
    try:
        return bool(host.encode("idna")) and host.isprintable()
    except UnicodeError:
        return False


def _read_password(key: str, path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_PASSWORD_BYTES + 1)
        if len(content) > _MAX_PASSWORD_BYTES:
            raise BadInput(f"{key}: {path} is over {_MAX_PASSWORD_BYTES} bytes; it holds the password alone")
        utf16 = content.startswith((b"\xff\xfe", b"\xfe\xff"))
        return content.decode("utf-16" if utf16 else "utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise BadInput(f"{key}: {path} cannot be read ({error.strerror})") from None
    except UnicodeError:
        raise BadInput(f"{key}: {path} is not text; save it as UTF-8") from None


class _Client(aiomqtt.Client):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._loop_thread = threading.get_ident()

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt's own may register a socket that has been closed, whose number may be another file's."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def register() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        if threading.get_ident() == self._loop_thread:
            register()
        else:  # while connecting
            self._loop.call_soon_threadsafe(register)


@contextlib.asynccontextmanager
async def connect(
    settings: BrokerSettings,
    identifier: str | None = None,
    will: aiomqtt.Will | None = None,
    *,
    keep_session: bool = False,
    take: Callable[[aiomqtt.Message], None] | None = None,
) -> AsyncIterator[aiomqtt.Client]:
    """One connection. Raises `aiomqtt.MqttError`, or `BadInput` for a password or certificate file.

    The client is new each time, because a used one takes a refused login for a success.
    With `keep_session`, the broker holds QoS 1 messages for this identifier while it is away.
    With `take`, messages go there as they are read, and `client.messages` only raises at the end.
    """
    password, tls_context = await asyncio.to_thread(lambda: (settings.password(), settings.tls_context()))
    client = _Client(
        settings.host,
        settings.tcp_port,
        username=settings.username,
        password=password,
        tls_context=tls_context,
        identifier=identifier,
        will=will,
        clean_session=not keep_session,
        queue_type=_handing_to(take) if take else None,
        keepalive=settings.keepalive_s,
        timeout=settings.keepalive_s,
        max_inflight_messages=_MAX_IN_FLIGHT,
        max_queued_incoming_messages=_MAX_INCOMING,
        socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        logger=_QUIET,
    )
    client.pending_calls_threshold = _MAX_IN_FLIGHT
    try:
        async with client:
            yield client
    finally:
        _hang_up(client)


class Sender(Generic[Receipt]):
    """Publishes with QoS 1 and does not wait. `Client.publish` needs a task for each message in flight."""

    def __init__(self, client: aiomqtt.Client) -> None:
        self._paho = client._client
        self._in_flight: dict[int, Receipt] = {}
        self._acknowledged: list[Receipt] = []
        self._answered = asyncio.Event()
        self._owed_since = 0.0
        self._others = client._on_publish
        self._paho.on_publish = self._on_publish

    def send(self, topic: str, payload: bytes, receipt: Receipt) -> None:
        message = self._paho.publish(topic, payload, qos=1)
        if message.rc:
            raise aiomqtt.MqttCodeError(message.rc, "Could not publish message")
        if not self._in_flight:
            self._owed_since = time.monotonic()
        self._in_flight[message.mid] = receipt

    def silent_s(self) -> float:
        """How long the broker has owed an acknowledgement without giving any."""
        return time.monotonic() - self._owed_since if self._in_flight else 0.0

    async def acknowledged(self) -> list[Receipt]:
        """The receipts of all that the broker has acknowledged since the last call; one at least."""
        await self._answered.wait()
        self._answered.clear()
        receipts, self._acknowledged = self._acknowledged, []
        return receipts

    def _on_publish(self, paho: Any, userdata: Any, mid: int, *details: Any) -> None:
        if mid in self._in_flight:
            self._acknowledged.append(self._in_flight.pop(mid))
            self._owed_since = time.monotonic()
            self._answered.set()
        else:
            self._others(paho, userdata, mid, *details)


def _handing_to(take: Callable[[aiomqtt.Message], None]) -> type[asyncio.Queue[aiomqtt.Message]]:
    """aiomqtt reads faster than it iterates, and would discard what it has acknowledged of a long backlog."""

    class Handing(asyncio.Queue[aiomqtt.Message]):
        def put_nowait(self, item: aiomqtt.Message) -> None:
            take(item)

    return Handing


def _hang_up(client: aiomqtt.Client) -> None:
    """aiomqtt leaves the socket open where a frozen broker answers neither CONNECT nor DISCONNECT."""
    client._client.on_disconnect = None  # aiomqtt's own raises once it has given up waiting for CONNACK
    left_open = client._client.socket()
    if isinstance(left_open, socket.socket):
        with contextlib.suppress(OSError):
            left_open.shutdown(socket.SHUT_RDWR)  # the client sees the end of input and closes it
    # Fetching the outcome keeps asyncio from logging it as an error that nobody saw.
    client._disconnected.add_done_callback(lambda end: end.cancelled() or end.exception())
