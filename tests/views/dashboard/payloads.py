"""What a station publishes, for tests that need a particular state at once."""

import json

from daq.reading import Reading, time_text


def reading(time, t90_c=24.6126814, seq=1, **fields):
    usual = {
        "valid": 1,
        "expanded_u_mk": 1.34,
        "coverage_factor": 2.0,
        "u_complete": 1,
        "thermometer": "5699",
    }
    return json.dumps(Reading(time, "lab", "bath", seq, t90_c=t90_c, **usual | fields).record())


def meta(**fields):
    budget = {"noise": 0.3, "fixed_points": 0.4}
    usual = {"interval_s": 1, "instrument": {"name": "bridge", "model": "microk"}, "budget_mk": budget}
    return json.dumps(usual | fields)


def monitor(**fields):
    return json.dumps({"state": "stable", "summary": "for 5 min", "alarms": []} | fields)


def event(time, seq=1, message="the bath is stable"):
    return json.dumps({"time": time_text(time), "seq": seq, "kind": "stable", "message": message})


def health(*keys, message=None, **fields):
    problems = [{"key": key, "kind": key.partition("/")[0], "message": message or key} for key in keys]
    return json.dumps({"ok": int(not keys), "problems": problems, "interval_s": 10} | fields)


def comparison(state="running", **fields):
    usual = {"run": "first", "plan": "night.toml", "point": 3, "points": 5, "setpoint_c": 100.0}
    return json.dumps(
        usual | {"state": state, "waiting_for": "the soak to end", "remaining_s": 7200} | fields
    )
