"""Every command, grouped by task, with a line on what it does and an example. This imports none of them."""

from typing import NamedTuple


class Entry(NamedTuple):
    """What `t90 --help` says of one command."""

    summary: str
    example: str  # the arguments after the command's name


TASKS = {
    "Try it, and set up a bench": {
        "demo": Entry("Run a virtual laboratory, with its dashboard.", "--for 5min"),
        "init": Entry("Write a station file and a thermometer file to start from.", "--model microk"),
        "check": Entry("Check a file, and say what it leaves unstated.", "station.toml --connect"),
        "simulate": Entry("Serve a simulated instrument.", "34401a --port 5025"),
        "manual": Entry("Find the manual, or one of its pages.", "instruments"),
    },
    "Measure": {
        "run": Entry("Measure, log and publish until stopped.", "station.toml"),
        "status": Entry("Show a station's health and latest readings.", "station.toml"),
        "place": Entry("Say which thermometer is on a channel, and where.", "station.toml sprt --cell Sn-17"),
        "reload": Entry("Have a running station take up its edited files.", "station.toml"),
    },
    "Watch from elsewhere": {
        "dashboard": Entry("Serve a live page of every station on a broker.", "--broker localhost"),
        "notify": Entry("Send a message when a station or a run needs you.", "--url-file urls.txt"),
    },
    "Work on logs": {
        "report": Entry("Find stable periods, plateaus and points in a log.", "logs --output report.html"),
        "convert": Entry("Convert resistances, or a whole log, to temperatures.", "sprt.toml 48.4856"),
        "tpw": Entry("Measure R_tpw from a log of a water cell.", "sprt.toml logs/sprt --write"),
    },
    "Calibrate and certify": {
        "compare": Entry("Calibrate sensors against a reference in a bath.", "plan.toml --output run"),
        "match": Entry(
            "Match a logger's export to a comparison's points.",
            "run log.csv --serial L-1 --clock-offset-s 40 --output l-1.csv",
        ),
        "fixed-points": Entry(
            "Calibrate SPRTs in fixed-point cells, step by step.", "plan.toml --output run"
        ),
        "calibrate": Entry("Fit a thermometer to its points.", "points.csv --cvd --output pt100.toml"),
        "certificate": Entry("Write a certificate.", "pt100.toml --job job.toml --output pt100.html"),
        "register": Entry("Show if standards are in date and under control.", "register.toml"),
        "import": Entry("Make a thermometer file from a digital certificate.", "dcc.xml --output pt100.toml"),
    },
    "Compute": {
        "budget": Entry("Print the uncertainty budget of a thermometer or a channel.", "sprt.toml --at 100"),
        "scale": Entry("Compute with the ITS-90 and its relatives.", "thermodynamic 29.7646C"),
    },
}
COMMANDS = {name: entry for entries in TASKS.values() for name, entry in entries.items()}

PURPOSE = "ITS-90 temperatures with their uncertainty, from the instrument to the certificate."
_OPTIONS = {
    "--version": "Print the version.",
    "--install-completion": "Have your shell complete t90's commands and options.",
    "--show-completion": "Print the script for that instead.",
    "--help": "Show this. After a command, show that command's options.",
}


def overview() -> str:
    """Return the text of `t90 --help`."""
    lines = ["Usage: t90 COMMAND [ARGUMENTS]", "", PURPOSE]
    for task, entries in TASKS.items():
        lines += ["", f"{task}:"]
        for name, entry in entries.items():
            lines += [f"  {name:<14}{entry.summary}", f"{'':<18}t90 {name} {entry.example}"]
    return "\n".join([*lines, "", "Options:", *(f"  {name:<22}{text}" for name, text in _OPTIONS.items())])
