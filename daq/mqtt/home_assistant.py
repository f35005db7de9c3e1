"""Home Assistant's MQTT discovery: four entities for each channel, and one for the station's health."""

import math
from typing import Any

from daq.mqtt.topics import Topic, discovery_topic, root_of

_HEALTH_EXPIRES_S = 30  # three of its intervals
_STABILITY_EXPIRES_S = 600  # a monitor speaks only when its figures change


def discovery(
    station: str, channel: str, instrument: str, longest_gap_s: float, rehearsal: bool = False
) -> dict[str, dict[str, Any]]:
    """Return one channel's retained configuration, by topic. The station's entity is the same for each.

    A rehearsal adds a device of its own. The real one stays, or Home Assistant would forget its settings.
    """
    real = _device(station, channel, instrument, longest_gap_s, simulated=False)
    return real | _device(station, channel, instrument, longest_gap_s, simulated=True) if rehearsal else real


def _device(
    station: str, channel: str, instrument: str, longest_gap_s: float, simulated: bool
) -> dict[str, dict[str, Any]]:
    """Describe one device. Its sensors read `latest`, so a backlog is never shown as now.

    Every entity expires, since a broker can keep `online` for a station that is dead.
    """
    prefix = root_of(station)
    latest, health = Topic.LATEST.of(station, channel), Topic.HEALTH.of(station)
    online = {"topic": Topic.STATUS.of(station)}
    of_its_kind = f"value_json.simulated == {simulated:d}"
    measuring = [
        online,
        _available_if(Topic.INSTRUMENT.of(station, instrument), "value_json.connected"),
        _available_if(latest, f"value_json.valid and {of_its_kind}"),
    ]
    expires_s = math.ceil(3 * longest_gap_s)
    number = {
        "state_topic": latest,
        "state_class": "measurement",
        "expire_after": expires_s,
        "availability": measuring,
    }

    def problem(name: str, problems: str) -> dict[str, Any]:
        messages = f"{problems} | map(attribute='message') | list"
        return {
            "name": name,
            "device_class": "problem",
            "state_topic": health,
            "value_template": _template(f"'ON' if {messages} else 'OFF'"),
            "json_attributes_topic": health,
            "json_attributes_template": _template(f"{{'problems': {messages}}} | tojson", "'{}'"),
            "expire_after": _HEALTH_EXPIRES_S,
            "availability": [online, _available_if(health, of_its_kind)],
        }

    alarms = f"selectattr('kind', 'eq', 'alarm') | selectattr('channel', 'eq', '{channel}')"
    entities = {
        ("sensor", channel, "t90_c"): number
        | {
            "name": channel,
            "value_template": _template("value_json.t90_c"),
            "device_class": "temperature",
            "unit_of_measurement": "°C",
            "suggested_display_precision": 4,
        },
        # No device class: a change of unit would add an offset to an uncertainty.
        ("sensor", channel, "expanded_u_mk"): number
        | {
            "name": f"{channel} uncertainty",
            "value_template": _template("value_json.expanded_u_mk"),
            "unit_of_measurement": "mK",
            "suggested_display_precision": 2,
        },
        ("sensor", channel, "stability"): {
            "name": f"{channel} stability",
            "state_topic": Topic.MONITOR.of(station, channel),
            "value_template": _template("value_json.state"),
            "expire_after": max(expires_s, _STABILITY_EXPIRES_S),
            "availability": measuring,
        },
        ("binary_sensor", channel, "alarm"): problem(f"{channel} alarm", f"value_json.problems | {alarms}"),
        ("binary_sensor", "health"): problem("health", "value_json.problems"),
    }
    mark = ["simulated"] * simulated
    device = {
        "identifiers": ["/".join([prefix, *mark])],
        "name": f"t90 {station}{' (simulated)' * simulated}",
    }
    return {
        discovery_topic(platform, station, "-".join(names + mark)): entity
        | {"unique_id": "/".join([prefix, *names, *mark]), "availability_mode": "all", "device": device}
        for (platform, *names), entity in entities.items()
    }


def _available_if(topic: str, condition: str) -> dict[str, str]:
    return {
        "topic": topic,
        "value_template": _template(f"'online' if {condition} else 'offline'", "'offline'"),
    }


def _template(expression: str, when_cleared: str = "None") -> str:
    """Write a template. A topic that is cleared arrives empty, and then there is no `value_json`."""
    return f"{{{{ ({expression}) if value_json is defined else {when_cleared} }}}}"
