import subprocess
import sys

import pytest

from daq.system.locks import is_locked, lock_file, lock_folder, lock_name
from rigs.support import ROOT, wait_for

HOLD = """
import sys, pathlib
from daq.system.locks import lock_folder
lock = lock_folder(pathlib.Path(sys.argv[1]))
print(flush=True)
sys.stdin.read()
"""
COUNT = """
import sys, pathlib
from daq.system.files import replace_file
from daq.system.locks import lock_file
path = pathlib.Path(sys.argv[1])
for _ in range(50):
    with lock_file(path, wait_s=60):
        replace_file(path, str(int(path.read_bytes()) + 1), durable=False)
"""


def python(program, path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", program, path], cwd=ROOT, **pipes)


def test_a_folder_is_locked_until_its_process_is_killed(tmp_path):
    folder = tmp_path / "logs"
    assert not is_locked(folder)
    assert not folder.exists()
    with python(HOLD, folder) as holder:
        holder.stdout.readline()
        assert is_locked(folder)
        with pytest.raises(BlockingIOError):
            lock_folder(folder)
        holder.kill()
    wait_for(lambda: not is_locked(folder))
    with lock_folder(folder) as lock:
        assert lock.is_in_place()
    assert list(folder.iterdir()) == []


def test_no_change_is_lost_among_processes_that_lock_a_file(tmp_path):
    (tmp_path / "count").write_bytes(b"0")
    for counter in [python(COUNT, tmp_path / "count") for _ in range(3)]:
        counter.communicate()
        assert counter.returncode == 0
    assert (tmp_path / "count").read_bytes() == b"150"
    assert list(tmp_path.iterdir()) == [tmp_path / "count"]


def test_waiting_for_a_file_ends(tmp_path):
    with lock_file(tmp_path / "a"), pytest.raises(BlockingIOError):
        lock_file(tmp_path / "a", wait_s=0.05)


def test_a_name_has_one_holder(tmp_path):
    with lock_name(f"{tmp_path} a"), lock_name(f"{tmp_path} b"), pytest.raises(BlockingIOError):
        lock_name(f"{tmp_path} a")
    lock_name(f"{tmp_path} a").release()
