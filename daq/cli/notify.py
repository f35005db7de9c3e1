"""`t90 notify`: e-mail, ntfy, Teams or a webhook, when a station is in trouble."""

import socket
import sys
from pathlib import Path
from typing import Annotated

import typer

from daq.cli import subscribing
from daq.cli.extras import needing
from daq.files.durations import parse_duration
from daq.monitors.findings import duration_text


def command(
    url_file: Annotated[Path, typer.Option(help="Where to send messages: one Apprise URL on each line.")],
    broker: subscribing.Broker = "127.0.0.1",
    delay: Annotated[
        str, typer.Option(metavar="TIME", help="How long a problem must last before it is told.")
    ] = "60s",
    stable: Annotated[bool, typer.Option("--stable", help="Also tell when a bath is stable.")] = False,
    plateau: Annotated[bool, typer.Option("--plateau", help="Also tell when a plateau begins.")] = False,
    state: Annotated[
        Path | None, typer.Option(help="A file in which to remember, across restarts, what has been told.")
    ] = None,
    test: Annotated[bool, typer.Option("--test", help="Send a test message to each URL, and end.")] = False,
    username: subscribing.Username = None,
    password_file: subscribing.PasswordFile = None,
    password_env: subscribing.PasswordEnv = None,
    tls: subscribing.Tls = False,
    ca_file: subscribing.CaFile = None,
    cert_file: subscribing.CertFile = None,
    key_file: subscribing.KeyFile = None,
) -> None:
    """Send a message when a station has an alarm, is unwell or dies, and again when that has cleared."""
    with needing("notify"):
        from daq.views.notify.destinations import read_destinations
        from daq.views.notify.letters import Letter
        from daq.views.notify.notifier import notifying
    delay_s = 0 if delay.strip() in ("0", "0s") else parse_duration(delay)
    settings = subscribing.broker_settings(
        broker, username, password_file, password_env, tls, ca_file, cert_file, key_file
    )
    destinations = read_destinations(url_file)
    if test:
        letter = Letter("t90: test message", f"t90 notify on {socket.gethostname()} can reach you here.")
        failed = False
        for destination in destinations:
            if failure := destination.send(letter):
                print(f"Not sent to {destination.name}: {failure.reason}", file=sys.stderr)
                failed = True
            else:
                print(f"Sent to {destination.name}")
        raise typer.Exit(int(failed))
    wanted = ["stable"] * stable + ["plateau", "steady"] * plateau
    subscribing.run_until_stopped(
        notifying(settings, destinations, delay_s, wanted, state),
        lambda _: (
            f"Watching {settings.address}. A problem is told once it has lasted {duration_text(delay_s)}."
        ),
    )
