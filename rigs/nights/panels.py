"""What four makes of bath say on the wire, after their manuals."""

from random import Random

from rigs.nights.tank import CUTOUT_C, Tank

LOW_C, HIGH_C = -30.0, 150.0


class Panel:
    """A bath's serial port: bytes go in, and the replies to whole commands come out."""

    def __init__(self, tank: Tank, draw: Random):
        self.tank = tank
        self._heard = b""

    def hear(self, data: bytes, now: float) -> bytes:
        self.tank.advance(now)
        if not self.tank.answers:
            return b""
        *commands, self._heard = (self._heard + data).replace(b"\n", b"").split(b"\r")
        self.tank.fed_at = now
        return "".join(self.reply(command.decode("ascii")) for command in commands if command).encode("ascii")

    def reply(self, command: str) -> str:
        raise NotImplementedError


class Hart(Panel):
    """A Hart 7341. Its echo, its line feed and its unit are panel settings, and a write gets no reply."""

    def __init__(self, tank, draw):
        super().__init__(tank, draw)
        self.echo = draw.random() < 0.5
        self.end = draw.choice(["\r", "\r\n"])
        self.unit = draw.choice("CCCF")

    def shown(self, celsius):
        return celsius * 1.8 + 32 if self.unit == "F" else celsius

    def reply(self, command):
        echo = command + self.end if self.echo else ""
        name, is_write, value = command.lower().replace(" ", "").partition("=")
        if is_write and name == "s":
            self.tank.write((float(value) - 32) / 1.8 if self.unit == "F" else float(value))
        answer = None if is_write else self.value(name)
        return echo + (answer + self.end if answer else "")

    def value(self, name):
        tank = self.tank
        match name:
            case "t":
                return f"t: {self.shown(tank.display_c):7.2f} {self.unit}"
            case "s":
                return f"set: {self.shown(tank.working_c):.2f} {self.unit}"
            case "c":
                return f"cu: {self.shown(CUTOUT_C):.0f} {self.unit}, {'out' if tank.tripped else 'in'}"
            case "u":
                return f"u: {self.unit.lower()}"
            case "*ver":
                return "ver.7341,1.08"
        return None


class Julabo(Panel):
    """A Julabo CF31 in remote mode. A write gets no reply, and a refusal shows in the next STATUS."""

    refusal = None

    def reply(self, command):
        tank = self.tank
        name, _, value = command.upper().partition(" ")
        match name:
            case "OUT_SP_00":
                tank.write(float(value))
                return ""
            case "OUT_MODE_05":
                tank.running = value == "1"
                return ""
            case "STATUS":
                state = "03 REMOTE START" if tank.running else "02 REMOTE STOP"
                answer = "-14 EXCESS TEMPERATURE PROTECTOR ALARM" if tank.tripped else self.refusal or state
                self.refusal = None
            case "IN_PV_00":
                answer = f"{tank.display_c:.2f}"
            case "IN_SP_00":
                answer = f"{tank.working_c:.2f}"
            case "IN_MODE_05":
                answer = str(int(tank.running))
            case "IN_SP_06" | "IN_MODE_01":
                answer = "0"
            case "IN_SP_03" | "IN_SP_04" | "IN_PV_04":
                answer = f"{ {'IN_SP_03': HIGH_C, 'IN_SP_04': LOW_C, 'IN_PV_04': CUTOUT_C}[name]:.2f}"
            case "VERSION":
                answer = "JULABO CRYOCOMPACT CF31 VERSION 5.0"
            case _:
                self.refusal = "-08 INVALID COMMAND"
                return ""
        return answer + "\r\n"


class Lauda(Panel):
    """A Lauda that answers every command, and goes to its safe set point when its watchdog runs out."""

    def reply(self, command):
        return self.value(command.upper().replace(" ", "_")) + "\r\n"

    def value(self, command):
        tank = self.tank
        match command.split("_"):
            case ["IN", "PV", "00"]:
                return f"{tank.display_c:06.2f}"
            case ["IN", "PV", "10"]:
                return f"{tank.display_c:07.3f}"
            case ["IN", "SP", "00"]:
                return f"{tank.working_c:06.2f}"
            case ["IN", "SP", "03" | "04" | "05" | "07" as number]:
                return f"{ {'03': CUTOUT_C, '04': HIGH_C, '05': LOW_C, '07': tank.safe_c}[number]:06.2f}"
            case ["IN", "SP", "08"]:
                return f"{tank.watchdog_s:.0f}"
            case ["IN", "MODE", "02"]:
                return "0" if tank.running else "1"
            case ["STATUS"]:
                return "-1" if tank.tripped else "0"
            case ["STAT"]:
                return "0101000" if tank.tripped else "0000000"
            case ["TYPE"]:
                return "RP  845"
            case ["VERSION", "R"]:
                return "V2.30"
            case ["OUT", "SP", "00", value]:
                tank.write(float(value))
            case ["OUT", "SP", "07", value]:
                tank.safe_c = float(value)
            case ["OUT", "SP", "08", value]:
                tank.watchdog_s = float(value)
            case ["START" | "STOP"]:
                tank.running = command == "START"
            case _:
                return "ERR_3"
        return "OK"


class Huber(Panel):
    """A Huber with PB commands, which answers each frame with the value in force."""

    def reply(self, command):
        if len(command) != 8 or not command.startswith("{M"):
            return ""
        tank, address, value = self.tank, command[2:4], command[4:]
        if value != "****" and address == "00":
            tank.write(int.from_bytes(bytes.fromhex(value), signed=True) / 100)
        elif value != "****" and address == "14":
            tank.running = value == "0001"
        in_force = {
            "00": tank.working_c * 100,
            "01": tank.display_c * 100,
            "05": -1 if tank.tripped else 0,
            "06": 0,
            "0A": 1 << 14 | tank.tripped << 8 | 0b11 * tank.running,
            "14": tank.running,
            "1B": 4711,
            "1C": 3,
            "30": LOW_C * 100,
            "31": HIGH_C * 100,
        }.get(address, 0x7FFF)
        return f"{{S{address}{round(in_force) & 0xFFFF:04X}\r\n"


PANELS = {"fluke-classic": Hart, "julabo": Julabo, "lauda": Lauda, "huber": Huber}
