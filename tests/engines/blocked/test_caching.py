"""The cache of compiled moves, with a function that compiles at once in their place."""

from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from tmmp_explorer.engines.blocked import caching


def run(number):
    return number + 1


@pytest.fixture
def cache(monkeypatch, tmp_path):
    monkeypatch.setattr(caching, "sweep", SimpleNamespace(run=run, __file__=__file__))
    monkeypatch.setenv("TMMP_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def start(tmp_path_factory):
    """Load it as a new process would, and say whether it was compiled."""

    def started():
        said = []
        loaded = caching._load(tmp_path_factory.mktemp("numba"), (1,), lambda: said.append(True))
        assert loaded(2) == 3
        assert bool(said) == bool(loaded.stats.cache_misses)
        return bool(said)

    return started


def test_it_compiles_once_and_says_so(cache, start):
    assert [start(), start()] == [True, False]


@pytest.mark.parametrize("share", [0.1, 0.5, 0.99])
def test_a_damaged_cache_is_made_again(cache, start, share):
    start()
    (archive,) = cache.rglob("*.zip")
    whole = archive.read_bytes()
    cut = int(share * len(whole))
    archive.write_bytes(whole[:cut] + bytes(200) + whole[cut + 200 :])
    assert [start(), start()] == [True, False]


def test_a_cache_that_cannot_be_written_does_no_harm(cache, start):
    cache.write_text("not a folder")  # permissions would not stop an administrator
    assert [start(), start()] == [True, True]


def test_two_that_start_together_leave_a_sound_cache(cache, start):
    with ThreadPoolExecutor(2) as pool:
        assert any(pool.map(lambda _: start(), range(2)))
    assert not start()
