"""The gateway through a real nginx. The console's tests do the same with a browser."""

import re
from itertools import takewhile

import httpx
import pytest
from live_commands import running
from live_system import wait_for
from reverse_proxy import FROM_THE_MANUAL, nginx

SETTINGS = {
    "stock": "",
    "host with no port": "proxy_set_header Host $host; proxy_set_header X-Forwarded-Proto $scheme;",
    "manual": FROM_THE_MANUAL,
}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    flags = "--no-browser", "--no-markers", "--gateway", "--gateway-port", "0"
    with running(tmp_path_factory.mktemp("nginx"), *flags) as desk:
        desk.url, desk.link = re.search(r"gateway: (\S+/)(docs\S+)", desk.system.output).groups()
        yield desk


@pytest.fixture(params=[(name, tls) for name in SETTINGS for tls in (False, True)], ids=str)
def http(request, desk, tmp_path):
    name, tls = request.param
    with (
        nginx(tmp_path, desk.url, "/plant/store/", tls, SETTINGS[name]) as address,
        httpx.Client(base_url=address, verify=False, trust_env=False, timeout=60) as http,
    ):
        wait_for(lambda: http.get("status", headers=desk.system.authorization).is_success)
        yield http


def test_a_stranger_gets_nothing_and_a_link_signs_in_under_the_path(desk, http):
    assert http.get("backup").status_code == 401
    assert http.get(desk.link, follow_redirects=True).url == http.base_url.join("docs")
    assert http.get("backup").content.startswith(b"SQLite")


def test_a_page_signs_in_acts_and_signs_out_but_another_sites_page_does_nothing(desk, http):
    own = {"origin": f"{http.base_url.scheme}://{http.base_url.netloc.decode()}"}
    token = desk.system.authorization["authorization"].split()[1]
    answer = http.post("docs", data={"token": token}, headers=own)
    assert ("; Secure" in answer.headers["set-cookie"]) == (http.base_url.scheme == "https")
    assert http.post("resume", json={}, headers=own).is_success
    for origin in ("https://shop.example", f"{http.base_url.scheme}://127.0.0.1:3000"):
        assert http.post("pause", headers={"origin": origin}).status_code == 403
        assert http.post("pause", json={}, headers={"sec-fetch-site": "same-site"}).status_code == 403
    cookie = {"cookie": answer.headers["set-cookie"].partition(";")[0]}
    assert http.post("sign-out", json={}, headers=own).is_success
    assert http.get("status", headers=cookie).status_code == 401


def test_events_come_one_by_one(desk, http):
    """A proxy that buffered them would wait for some kilobytes more, and the read would time out."""
    with http.stream("GET", "events", headers=desk.system.authorization, timeout=30) as stream:
        lines = stream.iter_lines()
        assert next(lines).startswith("retry")
        desk.client.resume(note="through nginx")
        assert "event: notice" in takewhile(lambda line: "through nginx" not in line, lines)
