import json

import pytest

from tests.support import changed, example

MVL = example("mvl")


def problem(api, body, status):
    reply = api.http.post("/v1/valuations/mvl", content=body)
    assert reply.status_code == status
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        ("/cost_of_capital", float("nan"), "finite"),
        ("/block/net_outflow/3", float("inf"), "finite"),
        ("/block/net_outflow/3", 1e308, "1e+30"),
        ("/block/net_outflow/3", 10**400, "number"),
        ("/cost_of_capital", 7, "for 7%, send 0.07"),
        ("/reserve_return", 4.5, "for 4.5%, send 0.045"),
        ("/cost_of_capital", True, "number"),
        ("/cost_of_capital", "0.07", "number"),
        ("/block/periods_per_year", True, "integer"),
        ("/block/periods_per_year", 5, "1, 2, 3, 4, 6 or 12"),
        ("/cost_of_captial", 0.07, "Did you mean 'cost_of_capital'?"),
        ("/block/economic_reserve", [1, 2], "Has 2 entries but needs 25"),
        ("/block/type", "cashflows", "cash_flows"),
        ("/block", 3, "object"),
    ],
)
def test_a_bad_field_is_pointed_at(api, path, value, words):
    found = problem(api, json.dumps(changed(MVL, {path: value})), 422)
    assert found["type"] == "urn:lifemark:problem:invalid-input"
    assert found["errors"][0]["pointer"] == path
    assert words in found["errors"][0]["detail"]


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [
        (b"", 400, "line 1, column 1"),
        (b'{"block": {\n"type" 1}}', 400, "line 2, column 8"),
        (b"\x89PNG\r\n\x1a\n\xff\xfe", 400, "not JSON"),
        (b'{"note_rate": 0.1, "note_rate": 0.2}', 400, "twice"),
        (b"1" * 5000, 400, "digits"),
        (b"[" * 100_000, 422, "nested"),
        (b"[" * 40 + b"]" * 40, 422, "nested"),
        (b"[1]", 422, "object"),
        (b'{"\\ud800": 1}', 422, "string"),
        (json.dumps(MVL | {"labels": {"a": "\ud800"}}), 422, "/labels/a"),
        (json.dumps(MVL | {"labels": {"\ud800": "a"}}), 422, "/labels"),
        (json.dumps(MVL | {"labels": {"a": "\0"}}), 422, "control"),
        (json.dumps(MVL | {"sweep": [{"path": "/note_rate", "values": [float("nan")]}]}), 422, "/sweep/0/values/0"),
        (json.dumps(MVL | {"sweep": [{"path": "/note_rate", "values": [{"\ud800": 1}]}]}), 422, "/sweep/0/values/0"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_a_broken_body_names_its_cause(api, body, status, words):
    assert words in problem(api, body, status)["detail"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_json_as_windows_saves_it_and_curl_sends_it(api, encoding):
    body = json.dumps(MVL, indent=2).replace("\n", "\r\n").encode(encoding)
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    assert api.http.post("/v1/valuations/mvl", content=body, headers=form).json()["result"] == api.result("mvl", MVL)


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "/nowhere", 404),
        ("GET", "/v1/jobs/%00", 404),
        ("PUT", "/v1/jobs", 405),
        ("GET", "/v1/jobs?limit=0", 422),
        ("GET", "/v1/jobs?stauts=failed", 422),
        ("GET", "/v1/jobs?cursor=%00", 422),
    ],
)
def test_other_mistakes_are_problems_too(api, method, path, status):
    reply = api.http.request(method, path)
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json")
