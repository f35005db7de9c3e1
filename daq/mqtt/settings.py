"""A broker's address, login and TLS. Reading a station file needs these, and no MQTT client."""

import os
import re
import ssl
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, model_validator

from daq.errors import BadInput
from daq.files.numbers import shown
from daq.files.settings import validate
from daq.keys import Strict

_MAX_PASSWORD_BYTES = 4096


class BrokerSettings(Strict):
    """How a broker is reached. It holds where the password is, and not the password, so it can be shown."""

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
        """Return the context for TLS, which always verifies the broker's certificate and its name."""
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


class MqttSettings(BrokerSettings):
    """The `[mqtt]` table of a station file."""

    backlog_per_s: Annotated[float, Field(ge=1, le=1e6)] = 500
    verify_delivery: bool = True
    home_assistant: bool = False


def broker_at(address: str, login: Mapping[str, Any], place: str) -> BrokerSettings:
    """Check an address like HOST:PORT and the keys of its login. `place` names them in a refusal."""
    match = re.fullmatch(r"(?:\[(.+)\]|([^:]+))(?::([0-9]{1,5}))?", address)
    if not match:
        raise BadInput(f"{place}: {shown(address)} is not an address; write it like 127.0.0.1:1883")
    settings = validate(
        {"host": match[1] or match[2], "port": match[3], **login}, BrokerSettings, Path(place)
    )
    # A file that cannot be read is refused now, and not tried for ever.
    settings.password()
    settings.tls_context()
    return settings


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
