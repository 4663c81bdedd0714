from tests.blocks import CURVE, SELECT, TERM_LIFE
from tests.support import changed, result

REQUEST = {"block": TERM_LIFE, "curve": CURVE}


def test_a_stored_block_of_stored_parts_from_upload_to_deletion(api):
    points = api.upload("model-points", TERM_LIFE["model_points"], name="Q4 <term>")
    table, curve = api.upload("mortality-tables", SELECT), api.upload("curves", CURVE)
    parts = {"/model_points": {"id": points["id"]}, "/mortality/tables/male": {"id": table["id"]}}
    block = api.upload("blocks", changed(TERM_LIFE, parts))
    assert (block["summary"]["model_points"], block["summary"]["months"]) == (2, 235)
    assert api.http.get(f"/v1/model-points/{points['id']}").json() == points
    assert api.http.get("/v1/model-points?limit=1").json()["items"] == [points]

    changes = {"/block/mortality/multiplier": 1.2, "/block/model_points/1/issue_age": 50, "/curve/rates/0": 0.01}
    sweep = [{"path": path, "values": [value]} for path, value in changes.items()]
    by_id = {"block": {"id": block["id"]}, "curve": {"id": curve["id"]}}
    job = api.wait(api.submit("durations", by_id | {"sweep": sweep}, Prefer="respond-async"))
    assert job["result"] == result("durations", REQUEST)
    for variant in job["sweep"]:
        assert variant["result"] == result("durations", changed(REQUEST, {variant["path"]: variant["value"]}))
    assert api.http.get(f"/v1/jobs/{job['id']}/request").json().items() >= by_id.items()

    in_use = api.http.delete(f"/v1/model-points/{points['id']}")
    assert (in_use.status_code, block["id"] in in_use.json()["detail"]) == (409, True)
    assert api.http.delete(f"/v1/blocks/{block['id']}").status_code == 204
    assert api.http.delete(f"/v1/model-points/{points['id']}").status_code == 204
    gone = api.http.post(
        "/v1/valuations/durations", json=changed(REQUEST, {"/block/model_points": {"id": points["id"]}})
    )
    assert (gone.status_code, gone.json()["errors"][0]["pointer"]) == (422, "/block/model_points/id")
    assert api.job(job) == job


def test_an_id_of_another_collection_is_refused(api):
    curve = api.upload("curves", CURVE)
    reply = api.http.post("/v1/valuations/durations", json=REQUEST | {"block": {"id": curve["id"]}})
    assert (reply.status_code, reply.json()["errors"][0]["pointer"]) == (422, "/block/id")
    assert api.http.get(f"/v1/blocks/{curve['id']}").status_code == 404


def test_an_inline_request_replays(api):
    job = api.submit(
        "durations", changed(REQUEST, {"/block/model_points/0/tags": {"office": "a"}, "/group_by": "office"})
    )
    assert api.result("durations", api.http.get(f"/v1/jobs/{job['id']}/request").json()) == job["result"]


def test_a_files_fault_and_an_unknown_option_are_problems(api):
    reply = api.http.post("/v1/model-points", content="sex,face_amount\nM,lots")
    assert (reply.status_code, reply.json()["errors"][0]["row"], reply.json()["errors"][0]["column"]) == (
        422,
        2,
        "face_amount",
    )
    assert "dat" in api.http.post("/v1/curves?dat=2020-01-01", json=CURVE).json()["detail"]
