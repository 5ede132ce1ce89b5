"""The library inside other people's programs: threads, forks, Ctrl-C and caches."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import numbadep as nd

pytestmark = [
    pytest.mark.slow,
    pytest.mark.thorough,
    pytest.mark.skipif(os.name != "posix", reason="needs fork and signals"),
]

CHILD = Path(__file__).with_name("child.py")
# A shuffle, on two threads, is quick to compile and calls a kernel in another file than its task's.
SHUFFLE = """
import numpy as np
from numba.core import event
from numbadep.rearrangement.sweeper import random_orders
with event.install_recorder("numba:compile") as compiled:
    orders = random_orders((1, 2, 100_000), np.random.default_rng(1))
print(orders[0, 1, :5].tolist(), "compiled" if compiled.buffer else "cached")
"""


def start(*arguments, folder=None, **variables):
    inherited = {
        key: value for key, value in os.environ.items() if not (folder and key.startswith("NUMBA_"))
    }
    variables = {
        key: str(value) for key, value in {**inherited, "NUMBA_NUM_THREADS": 2, **variables}.items()
    }
    return subprocess.Popen(
        [sys.executable, *arguments], cwd=folder, env=variables, text=True, stdout=subprocess.PIPE
    )


def output(process):
    try:
        text = process.communicate(timeout=240)[0]
    finally:
        process.kill()
    assert process.returncode == 0
    return text.strip()


@pytest.fixture
def copy(tmp_path):
    """A folder with a copy of the package that has no cache."""
    shutil.copytree(
        Path(nd.__file__).parent,
        tmp_path / "numbadep",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    return tmp_path


@pytest.mark.parametrize("layer", ["workqueue", "omp"])
def test_threads_and_forks_give_the_serial_results(layer):
    if layer == "omp":
        pytest.importorskip("numba.np.ufunc.omppool", exc_type=ImportError)
    assert output(start(CHILD, "threads_and_forks", NUMBA_THREADING_LAYER=layer)) == ""


def test_ctrl_c_ends_long_runs():
    """Each would run for many seconds. How soon Ctrl-C is heard is measured in bench/."""
    names = [line.split(":")[0] for line in output(start(CHILD, "interrupts")).splitlines()]
    assert names == ["MCMC", "Block RA", "exact", "matching", "bound", "programme"]


def test_no_folder_is_writable(copy):
    for module in list(copy.rglob("__init__.py")):
        blocked = module.with_name("__pycache__")
        blocked.touch()  # a file in the folder's place stops even root
    for _ in range(2):
        process = start("-c", SHUFFLE, folder=copy, HOME=blocked, XDG_CACHE_HOME=blocked)
        assert output(process).endswith("compiled")


# Root may write anywhere, so the file with which Numba tests a folder is refused by hand.
READ_ONLY = """
import os, tempfile
real = tempfile.TemporaryFile
def by_the_owners_rights(*arguments, dir=".", **options):
    if os.path.isdir(dir) and not os.stat(dir).st_mode & 0o200:
        raise PermissionError(dir)
    return real(*arguments, dir=dir, **options)
tempfile.TemporaryFile = by_the_owners_rights
"""


@pytest.mark.parametrize("place", ["package", "NUMBA_CACHE_DIR"])
def test_a_cache_that_can_only_be_read(place, copy):
    variables = {} if place == "package" else {place: copy / "cache"}
    filled = output(start("-c", SHUFFLE, folder=copy, **variables))
    folders = {file.parent for file in cache_files(copy)}
    for folder in folders:
        folder.chmod(0o555)
    again = output(start("-c", READ_ONLY + SHUFFLE, folder=copy, HOME=copy, **variables))
    for folder in folders:
        folder.chmod(0o755)
    assert again == filled.replace("compiled", "cached") != filled


def test_four_processes_share_an_empty_cache_that_never_goes_stale(copy):
    processes = [start("-c", SHUFFLE, folder=copy) for _ in range(4)]
    (shuffled,) = {output(process).rpartition(" ")[0] for process in processes}
    assert output(start("-c", SHUFFLE, folder=copy)) == f"{shuffled} cached"
    callee = copy / "numbadep" / "_kernels" / "columns" / "streams.py"
    callee.write_text(without_shuffling(callee.read_text()))
    before = set(cache_files(copy))
    assert output(start("-c", SHUFFLE, folder=copy)) == "[0, 1, 2, 3, 4] compiled"
    assert before
    assert not before & set(cache_files(copy))  # the earlier files were pruned


def without_shuffling(source):
    return source.replace("= below(seed, first + k, first + k + 1)", "= first + k")


def cache_files(folder):
    return folder.rglob("*.nb[ci]")


def test_a_zip_file_never_serves_stale_code(copy):
    callee = copy / "numbadep" / "_kernels" / "columns" / "streams.py"
    places = {"PYTHONPATH": copy / "package.zip", "HOME": copy, "XDG_CACHE_HOME": copy / "cache"}
    (elsewhere := copy / "elsewhere").mkdir()
    printed = []
    for source in (callee.read_text(), without_shuffling(callee.read_text())):
        callee.write_text(source)
        shutil.make_archive(str(copy / "package"), "zip", copy, "numbadep")
        printed.append(output(start("-c", SHUFFLE, folder=elsewhere, **places)))
    assert printed[0] != printed[1] == "[0, 1, 2, 3, 4] compiled"


FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))
"""


def test_a_full_disk_and_damaged_files_only_cost_time(copy):
    expected = output(start("-B", "-c", FULL_DISK + SHUFFLE, folder=copy))
    assert output(start("-c", SHUFFLE, folder=copy)) == expected
    for number, file in enumerate(cache_files(copy)):
        file.write_bytes(file.read_bytes()[: 40 * (number % 2)])
    assert output(start("-c", SHUFFLE, folder=copy)) == expected
    assert output(start("-c", SHUFFLE, folder=copy)) == expected.replace("compiled", "cached")


def test_a_terminal_is_told_once_of_compiling(copy):
    terminal = "import sys; sys.stderr = sys.stdout; sys.stdout.isatty = lambda: True"
    notices = [
        output(start("-c", terminal + SHUFFLE, folder=copy)).count("is compiling") for _ in range(2)
    ]
    assert notices == [1, 0]


@pytest.mark.parametrize(
    "change", ["null address", "wild address", "no address", "no call_conv", "small parcel"]
)
def test_a_numba_that_has_changed_runs_serially(change):
    assert output(start(CHILD, "changed_numba", change)) == "same result, 1 warning"


def test_nothing_is_left_to_compile_after_precompile():
    assert output(start(CHILD, "after_precompile")).endswith("unused: [] compiled: []")


LIMITS_ON_ANOTHER_THREAD = """
from concurrent.futures import ThreadPoolExecutor
import threadpoolctl, numbadep as nd
def limited():
    with threadpoolctl.threadpool_limits(1):
        return {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
with ThreadPoolExecutor(2) as pool:
    list(nd.run_experiment(lambda rng: 1, [{}] * 4, executor=pool))
    print(pool.submit(limited).result(), limited())
"""


def test_the_users_own_limits_work_after_an_experiment():
    assert output(start("-c", LIMITS_ON_ANOTHER_THREAD, OPENBLAS_NUM_THREADS=2)) == "{1} {1}"


AFTER_THE_MAIN_THREAD = """
import threading
from scipy import stats
import numbadep as nd
def bound():
    threading.main_thread().join()
    print(nd.best_var([stats.bernoulli(0.01)] * 2, 0.995, corr=0.5).interval)
threading.Thread(target=bound).start()
"""


def test_a_bound_in_a_thread_that_outlives_the_main_one():
    assert output(start("-c", AFTER_THE_MAIN_THREAD)) == "(2.0, 2.0)"
