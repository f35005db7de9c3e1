import subprocess
import sys
from datetime import date

import pytest

from daq.errors import BadInput
from daq.register.issued import Issued, Relied, issuing, recall
from daq.register.numbering import checked_pattern, next_number

DAY = date(2026, 4, 14)


def certificate(number, standard="0417", **keys):
    relied = (Relied(kind="reference", serial=standard),)
    usual = {"issued": DAY, "serial": "P-1", "item": "Pt100", "customer": "Müller\nAG", "sha256": {}}
    return Issued(number=number, standards=relied, **usual | keys)


def issue(path, *certificates):
    with issuing(path) as numbers:
        for each in certificates:
            numbers.record(each)


def recalled(path, serial="0417", since=None):
    return [each.certificate.number for each in recall(path, serial, since).certificates]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "certificates.jsonl"


@pytest.mark.parametrize(
    ("pattern", "used", "expected"),
    [
        ("{year}-{n:04}", [], "2026-0001"),
        ("{year}-{n:04}", ["2025-0900", "2026-0007", "2026-0003", "2026-0100-2"], "2026-0008"),
        ("T.{n}/{yy}{month}", ["t.9/2604", "Tx50/2604"], "T.10/2604"),
        ("K {n:2}", ["K99"], "K 100"),
    ],
)
def test_the_next_number(pattern, used, expected):
    assert next_number(checked_pattern(pattern), DAY, used) == expected


@pytest.mark.parametrize("pattern", ["2026-", "{n}{n}", "{n}-{customer}", "{n.real}", "{n:99999999}"])
def test_a_pattern_needs_one_count_and_known_fields(pattern):
    with pytest.raises(ValueError, match="needs"):
        checked_pattern(pattern)


@pytest.mark.parametrize("again", ["T-1", "t–1", "T - 1"])
def test_a_number_is_not_used_twice(path, again):
    issue(path, certificate("T-1"))
    with pytest.raises(BadInput, match=f"{again} is already used, for P-1 on 2026-04-14"):
        issue(path, certificate(again))


def test_commands_at_once_take_different_numbers(path):
    script = f"""
from pathlib import Path
from daq.register.issued import *
input()
for _ in range(20):
    with issuing(Path({str(path)!r})) as numbers:
        number = numbers.next("{{n}}", date.max)
        relied = [Relied(serial="0417")]
        keys = dict(issued=date.max, serial="", item="", customer="", standards=relied, sha256={{}})
        numbers.record(Issued(number=number, **keys))
"""
    commands = [subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) for _ in range(3)]
    for command in commands:
        command.stdin.write(b"\n")
        command.stdin.close()
    assert [command.wait() for command in commands] == [0, 0, 0]
    assert recalled(path) == [str(n) for n in range(1, 61)]


def test_a_crash_at_any_byte_loses_nothing_and_frees_no_number(path):
    issue(path, certificate("1"), certificate("2"))
    whole = path.read_bytes()
    second = whole.index(b"\n") + 1
    for end in range(second, len(whole), 3):
        path.write_bytes(whole[:end])
        with issuing(path) as numbers:
            numbers.record(certificate(number := numbers.next("{n}", DAY)))
        assert number == ("3" if b'"2"' in whole[second:end] else "2")
        assert path.read_bytes().startswith(whole[:end])
        assert recalled(path) == ["1", *["2"] * whole[:end].endswith(b"}}"), number]


def test_an_editor_may_save_it_but_damage_is_refused(path):
    issue(path, certificate("1"), certificate("2"))
    whole = path.read_bytes()
    path.write_bytes(b"\xef\xbb\xbf" + whole.replace(b"\n", b"\r\n\r\n").strip())
    issue(path, certificate("3"))
    assert recalled(path) == ["1", "2", "3"]
    for damaged in (
        whole.replace(b'"1"', b'"1'),
        whole.replace(b"standards", b"s"),
        whole.decode().encode("utf-16"),
    ):
        path.write_bytes(damaged)
        for action in (recalled, issue):
            with pytest.raises(BadInput, match="line 1 is damaged"):
                action(path)


def test_a_recall_goes_by_the_day_of_the_work(path):
    early, late = date(2026, 3, 1), date(2026, 4, 1)
    issue(path, certificate("1", end=early), certificate("2", end=late), certificate("3", "04170"))
    issue(path, certificate("4", end=late, replaces="2"))
    assert recalled(path) == ["1", "2", "4"]
    found = recall(path, "0417", late).certificates
    assert [(each.certificate.number, each.replaced_by) for each in found] == [("2", "4"), ("4", None)]


def test_an_amendment_replaces_a_certificate_that_is_in_force(path):
    issue(path, certificate("T-10"), certificate("T-11", replaces="T-10"))
    with issuing(path) as numbers:
        numbers.require_replaceable("t-11")
        with pytest.raises(BadInput, match="already replaced by T-11"):
            numbers.require_replaceable("T-10")
        with pytest.raises(BadInput, match="no such certificate"):
            numbers.require_replaceable("T-12")
