"""Each refusal, shown on a server that the tests start, with files that they make."""

import socket

import pytest

from firmgrid import InputError
from firmgrid.server.guard import Access
from tests.server.served import SMALL, Served

TOKEN = "made-up-token-for-a-test"
ROWS = "time,load_kw\n2025-03-03 00:00,7777\n2025-03-03 01:00,7777\n"


def reading(path):
    return SMALL.replace("buy = 0.25", f"buy = {{ file = '{path}' }}")


@pytest.fixture(scope="module")
def outside(served):
    """The served folder's parent, with a file, a case and a result, and links to them."""
    home = served.folder.parent
    (home / "private.csv").write_text(ROWS)
    (home / "private.toml").write_text(SMALL)
    (home / "run").mkdir()
    (home / "run/result.json").write_text('{"format_version": 2, "name": "7777"}')
    (home / "run/report.html").write_text("7777")
    for name in ("private.csv", "private.toml", "run"):
        (served.folder / f"link-{name}").symlink_to(home / name)
    (served.folder / "link-up").symlink_to(home)
    served.write("half/result.json", '{"format_version": 2}')
    (served.folder / "half/report.html").symlink_to(home / "run/report.html")
    return home


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.example"},
        {"Host": "localhost.elsewhere.example"},
        {"Host": "localhost@elsewhere.example"},
        {"Host": "192.0.2.1"},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused(served, headers):
    assert served.ask("GET", "/page/folder", headers=headers).status == 403
    assert served.ask("PUT", "/page/upload", ROWS, headers, name="foreign.csv").status == 403
    assert not (served.folder / "foreign.csv").exists()


@pytest.mark.parametrize("host", ["localhost:9000", "127.0.0.1", "[::1]:8750"])
def test_its_own_names_are_served(served, host):
    own = {"Host": host, "Origin": f"http://{host}"}
    assert served.ask("GET", "/page/folder", headers=own).status == 200


@pytest.mark.parametrize("way", ["../{}", "{home}/{}", "link-{}", "link-up/{}", "half/../../{}"])
def test_no_route_reaches_outside(served, outside, way):
    data, case, run = (way.format(n, home=outside) for n in ("private.csv", "private.toml", "run"))
    served.write("inside.toml", SMALL)
    plan = {"case": "inside.toml", "soc": 0.5}
    answers = [
        *(served.ask("GET", f"/page/{route}", name=case) for route in ("case", "case/file")),
        served.ask("PUT", "/page/case", {"version": "", "text": ""}, name=case),
        served.ask("POST", "/page/case/copy", name=case),
        served.ask("POST", "/page/solve", {"case": case}),
        served.ask("PUT", "/page/upload", "changed", name=data),
        served.ask("POST", "/page/uses", name=data),
        served.ask("POST", "/page/read", {"file": data}),
        served.ask("POST", "/page/init", {"files": {"load": {"file": data}}}),
        *(
            served.ask("GET", f"/page/run{r}", name=run)
            for r in ("", "/report", "/zip", "/workbook")
        ),
        served.ask("POST", "/api/schedule", plan | {"case": case}),
        served.ask("POST", "/api/schedule", plan | {"sizes": run}),
        served.ask("POST", "/api/schedule", plan | {"plan": run}),
        served.ask("POST", "/api/schedule", plan | {"overrides": {"tariff.buy": {"file": data}}}),
        served.ask("POST", "/api/set_point", {"plan": run, "soc": 0.5}),
    ]
    assert [answer.status for answer in answers] == [403] * len(answers)
    assert (outside / "private.csv").read_text() == ROWS


def test_links_that_lead_out_are_neither_listed_nor_followed(served, outside):
    listed = served.ask("GET", "/page/folder").body
    assert b"link-" not in listed
    assert b"7777" not in listed
    for route in ("/page/run/report", "/page/run/zip"):
        assert served.ask("GET", route, name="half").status == 403


@pytest.mark.parametrize("way", ["../private.csv", "{}/private.csv", "link-private.csv"])
def test_a_case_cannot_name_a_file_outside(served, outside, way):
    text = reading(way.format(outside))
    upload = served.ask("PUT", "/page/upload", text, name="uploaded.toml")
    assert (upload.status, upload.json["key"]) == (403, "tariff.buy.file")
    assert not (served.folder / "uploaded.toml").exists()

    path = served.write("edited.toml", SMALL)
    version = served.ask("GET", "/page/case", name=path.name).json["version"]
    body = {"version": version, "text": text}
    assert served.ask("PUT", "/page/case", body, name=path.name).status == 403
    assert path.read_text() == SMALL

    path.write_text(text)
    assert served.ask("POST", "/page/solve", {"case": path.name}).status == 403
    assert served.ask("POST", "/api/schedule", {"case": path.name, "soc": 0.5}).status == 403
    faults = served.ask("GET", "/page/case", name=path.name).json["faults"]
    assert [fault["key"] for fault in faults] == ["tariff.buy.file"]


def test_a_case_may_name_a_file_elsewhere_inside(served):
    served.write("deep/near.toml", reading("../near.csv"))
    assert served.ask("GET", "/page/case", name="deep/near.toml").json["faults"] == []


@pytest.mark.parametrize("stated", [True, False])
def test_an_upload_is_refused_before_it_has_all_arrived(served, stated):
    with served.connection() as connection:
        connection.putrequest("PUT", "/page/upload?name=large.csv")
        if stated:
            connection.putheader("Content-Length", "2000001")
            connection.endheaders()
        else:
            connection.putheader("Transfer-Encoding", "chunked")
            connection.endheaders(b"%x\r\n%b\r\n" % (2_000_001, b"0" * 2_000_001))
        response = connection.getresponse()
        assert response.status == 413
        assert b"limit of 2 MB" in response.read()
    assert not [*served.folder.glob("large*"), *served.folder.glob(".upload*")]


def test_an_upload_replaces_nothing(served):
    bodies = [b"1" * 2_000_000, b"other", b"other"]
    names = [served.ask("PUT", "/page/upload", b, name="twice.csv").json["name"] for b in bodies]
    assert names == ["twice.csv", "twice-2.csv", "twice-2.csv"]
    assert (served.folder / "twice.csv").read_bytes() == bodies[0]


def test_a_report_has_no_access_to_the_page(served):
    served.write("planted/result.json", '{"format_version": 2}')
    served.write("planted/report.html", "<script></script>")
    policy = served.ask("GET", "/page/run/report", name="planted").headers[
        "content-security-policy"
    ]
    assert policy.startswith("sandbox ")
    assert "allow-same-origin" not in policy


def test_a_token_is_needed_for_all_but_the_page_s_own_files(tmp_path):
    with Served(tmp_path, "--token", TOKEN, "--allow-host", "pi.example") as server:
        for wrong in ({}, {"Authorization": f"Bearer {TOKEN}x"}, {"Authorization": TOKEN}):
            assert server.ask("GET", "/page/folder", headers=wrong).status == 401
            assert server.ask("POST", "/api/set_point", {}, wrong).status == 401
        assert server.ask("GET", "/static/main.js").status == 200
        assert server.ask("GET", "/static/../guard.py").status == 404
        right = {"Authorization": f"Bearer {TOKEN}"}
        cookie = server.ask("POST", "/page/session", headers=right).headers["set-cookie"]
        assert TOKEN not in cookie
        assert "HttpOnly" in cookie
        for host, status in (("pi.example", 200), ("elsewhere.example", 403)):
            headers = {"Cookie": cookie.partition(";")[0], "Host": host}
            assert server.ask("GET", "/page/folder", headers=headers).status == status


def test_another_address_needs_a_long_token(command, monkeypatch):
    monkeypatch.setattr(socket, "create_server", lambda *_, **__: pytest.fail("It would listen."))
    monkeypatch.delenv("FIRMGRID_TOKEN", raising=False)
    for flags, words in (
        (["--host", "192.0.2.1"], "needs a token"),
        (["--allow-host", "pi.example"], "needs a token"),
        (["--host", "192.0.2.1", "--token", "short"], "16 or more"),
    ):
        outcome = command("serve", *flags, "--json")
        assert outcome.exit_code == 2
        assert words in outcome.json["error"]


def test_on_another_address_a_foreign_name_is_still_unknown():
    access = Access("192.0.2.1", TOKEN, (), 1)
    assert access.knows("192.0.2.7")
    assert not access.knows("elsewhere.example")
    with pytest.raises(InputError, match="needs a token"):
        Access("", None, (), 1)


def test_a_busy_port_is_explained(served, command):
    outcome = command("serve", "--port", served.port, "--json")
    assert outcome.exit_code == 2
    assert "another --port" in outcome.json["error"]
