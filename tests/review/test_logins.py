import asyncio
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import panel as pn
import pytest
from tornado.httpclient import AsyncHTTPClient

import tmmp_explorer as tx
from tmmp_explorer.review.logins import Logins


def test_logins_follow_the_file_and_fail_closed(tmp_path):
    (path := tmp_path / "logins.json").write_text('{"ana": "pass"}', "utf-16")

    async def visit():
        server = pn.serve(
            {"/": "page"},
            address="127.0.0.1",
            basic_auth=Logins(path),
            cookie_secret="s" * 32,
            show=False,
            start=False,
        )
        server.start()

        async def gets_in(name, password):
            answer = await AsyncHTTPClient().fetch(
                f"http://127.0.0.1:{server.port}/login",
                method="POST",
                body=urlencode({"username": name, "password": password}),
                follow_redirects=False,
                raise_error=False,
            )
            assert answer.code == 302
            return "error=" not in answer.headers["Location"]

        try:
            assert await gets_in("ana", "pass") and not await gets_in("ana", "wrong")
            path.rename(tmp_path / "moved.json")
            assert not await gets_in("ana", str(path)) and not await gets_in("ana", "pass")
            path.write_text('"word"', "utf-8")
            assert not await gets_in("ana", "word")
            path.write_text('{"ben": "other"}', "utf-8")
            assert await gets_in("ben", "other") and not await gets_in("ana", "pass")
        finally:
            server.stop(wait=False)

    # A thread of its own, since a browser's tests may hold this one's event loop.
    with ThreadPoolExecutor(1) as pool:
        pool.submit(asyncio.run, visit()).result()


@pytest.mark.parametrize("text", ["", "{}", "[]", '{"ana": ""}', '{"ana": 1}'])
def test_an_unusable_file_is_refused_at_the_start(text, tmp_path):
    (path := tmp_path / "logins.json").write_text(text, "utf-8")
    with pytest.raises(tx.InputError, match=r"logins\.json"):
        Logins(path)
