"""`t90 dashboard`: the live page of every station on a broker."""

from pathlib import Path
from typing import Annotated

import typer

from daq.cli import subscribing
from daq.cli.extras import needing


def command(
    broker: subscribing.Broker = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="The page's port; 0 takes a free one.")] = 8090,
    bind: Annotated[str, typer.Option(help="The page's address; 0.0.0.0 opens it to others.")] = "127.0.0.1",
    history: Annotated[
        Path | None, typer.Option(help="The file that keeps 30 days; by default one in ~/.local/state/t90.")
    ] = None,
    history_mb: Annotated[
        int, typer.Option(min=1, help="The size in MB at which that file stops growing.")
    ] = 2000,
    username: subscribing.Username = None,
    password_file: subscribing.PasswordFile = None,
    password_env: subscribing.PasswordEnv = None,
    tls: subscribing.Tls = False,
    ca_file: subscribing.CaFile = None,
    cert_file: subscribing.CertFile = None,
    key_file: subscribing.KeyFile = None,
) -> None:
    """Serve a web page of every station on a broker: live values, health and the last 30 days."""
    with needing("views"):
        from daq.views.dashboard import serving_broker
        from daq.views.dashboard.history import History
    settings = subscribing.broker_settings(
        broker, username, password_file, password_env, tls, ca_file, cert_file, key_file
    )
    kept = (
        History.in_file(history, history_mb)
        if history
        else History.in_usual_file(settings.address, history_mb)
    )
    where = kept.problem or f"Its history is in {kept.path}"
    subscribing.run_until_stopped(
        serving_broker(settings, bind, port, kept),
        lambda url: f"The dashboard of {settings.address} is at {url}\n{where}",
    )
