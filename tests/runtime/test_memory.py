import math

import pytest

from numbadep._runtime.memory import container_limit

V1, V2 = "sys/fs/cgroup/memory/{}memory.limit_in_bytes", "sys/fs/cgroup/{}memory.max"
UNLIMITED_V1 = 9223372036854771712


@pytest.mark.parametrize(
    ("groups", "files", "limit"),
    [
        ("0::/", {V2.format(""): 500}, 500),
        ("0::/a/b/c", {V2.format("a/b/c/"): "max", V2.format("a/b/"): 7, V2.format("a/"): 9}, 7),
        ("0::/a/b", {V2.format("a/b/"): 3, V2.format("a/other/"): 1}, 3),
        ("5:cpu:/x\n4:memory:/job/7", {V1.format("job/7/"): 8, V1.format(""): UNLIMITED_V1}, 8),
        ("4:blkio,memory:/job:1/7\n0::/", {V1.format("job:1/"): 6, V1.format("x/"): 1}, 6),
        ("4:memory:/docker/abc", {V1.format(""): 400}, 400),  # its group is mounted as the root
        ("0::/a", {V2.format("a/"): "max"}, math.inf),
        ("nonsense", {}, math.inf),
    ],
)
def test_the_tightest_limit_on_the_way_to_the_root(tmp_path, groups, files, limit):
    for name, text in {"proc/self/cgroup": groups, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert container_limit(tmp_path) == limit


def test_a_system_without_control_groups(tmp_path):
    assert container_limit(tmp_path) == math.inf
