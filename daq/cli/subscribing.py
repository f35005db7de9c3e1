"""What `t90 dashboard` and `t90 notify` share: the options for the broker, and running until a signal."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from pathlib import Path
from typing import Annotated, TypeVar

import typer

from daq.mqtt.settings import BrokerSettings, broker_at
from daq.system import loop, signals, systemd

T = TypeVar("T")

Broker = Annotated[str, typer.Option(metavar="HOST:PORT", help="The MQTT broker.")]
Username = Annotated[str | None, typer.Option(help="The login at the broker.")]
PasswordFile = Annotated[Path | None, typer.Option(help="A file that holds the password.")]
PasswordEnv = Annotated[str | None, typer.Option(help="An environment variable that holds the password.")]
Tls = Annotated[bool, typer.Option("--tls", help="Use TLS, trusting the system's certificate authorities.")]
CaFile = Annotated[Path | None, typer.Option(help="Use TLS, trusting the authority with this certificate.")]
CertFile = Annotated[Path | None, typer.Option(help="A client certificate, if the broker asks for one.")]
KeyFile = Annotated[Path | None, typer.Option(help="The client certificate's key.")]


def broker_settings(
    address: str,
    username: str | None,
    password_file: Path | None,
    password_env: str | None,
    tls: bool,
    ca_file: Path | None,
    cert_file: Path | None,
    key_file: Path | None,
) -> BrokerSettings:
    login = {
        "username": username,
        "password_file": password_file,
        "password_env": password_env,
        "tls": tls or None,
        "ca_file": ca_file,
        "cert_file": cert_file,
        "key_file": key_file,
    }
    return broker_at(address, login, "--broker")


def run_until_stopped(service: AbstractAsyncContextManager[T], greeting: Callable[[T], str]) -> None:
    """Print the greeting once the service is up, and its messages on standard error."""

    async def main() -> None:
        stop = asyncio.Event()
        with signals.listening(lambda _: stop.set()):
            async with service as started:
                print(greeting(started), flush=True)
                await stop.wait()

    handler, logger = logging.StreamHandler(), logging.getLogger("t90")
    plain = logging.Formatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%d %H:%M:%S")
    handler.setFormatter(systemd.JournalFormatter() if systemd.stderr_is_journal() else plain)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        loop.run(main())
    finally:
        logger.removeHandler(handler)
