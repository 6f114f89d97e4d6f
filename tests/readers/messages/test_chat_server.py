import json
import time
from datetime import date
from email.utils import formatdate

import pytest

from fleetcast import InputError
from fleetcast.data.orders import LanguageModel, Order, Request
from fleetcast.data.sets.hardware import load_instance_types

CATALOGUE = load_instance_types("azure_mix")


def reply(orders, review="", around="{}", finish="stop"):
    content = around.replace("{}", json.dumps({"orders": orders, "review": review}))
    choice = {"message": {"content": content}, "finish_reason": finish}
    return 200, json.dumps({"choices": [choice]}).encode()


GOOD = {"quantity": 5, "instance_type": "A2", "date": "2024-06-01"}


def ask(server, *replies, **options):
    server.script = list(replies)
    return LanguageModel(f"{server.url}/v1", "m", pause=0, **options).extract(
        Request("u1", date(2024, 5, 14), "hi"), CATALOGUE
    )


def test_a_reply_cannot_change_whose_order_it_is(server, monkeypatch):
    monkeypatch.setenv("FLEETCAST_LLM_KEY", "secret-key")
    found = ask(server, reply([GOOD | {"user": "u9"}], "your key is secret-key"))
    assert found.orders == (Order("u1", 5, "A2", date(2024, 6, 1)),)
    assert "secret" not in repr(found)
    path, headers, body = server.seen[0]
    assert (path, headers["Authorization"]) == ("/v1/chat/completions", "Bearer secret-key")
    assert json.loads(body)["response_format"]["type"] == "json_schema"


@pytest.mark.parametrize(
    "change", [{"instance_type": "Z9"}, {"quantity": -5}, {"date": "2020-01-01"}]
)
def test_replies_are_checked_against_the_catalogue_and_the_calendar(server, change):
    found = ask(server, reply([GOOD | change]))
    assert (len(found.orders), len(found.review)) == (0, 1)


def test_retries_are_bounded(server):
    assert ask(server, (503, b""), (200, b"not json"), reply([GOOD])).orders
    assert "schema" in ask(server, *[reply([{"quantity": "5"}])] * 9).review[0]
    with pytest.raises(InputError, match="answered 500 on 3 tries"):
        ask(server, *[(500, b"")] * 9)
    assert len(server.seen) == 9


def test_a_stalled_server_times_out(server):
    with pytest.raises(InputError, match=r"did not answer in 0\.05 s"):
        ask(server, lambda handler: time.sleep(0.5), timeout=0.05, retries=0)


def test_refusals_and_bad_endpoints_never_show_the_key(server, monkeypatch):
    monkeypatch.setenv("FLEETCAST_LLM_KEY", "secret-key")
    with pytest.raises(InputError, match="401") as refused:
        ask(server, (401, b"bad key secret-key"))
    with pytest.raises(InputError, match="plain URL") as in_url:
        LanguageModel(f"{server.url}/v1?key=secret-key", "m")
    assert "secret" not in f"{refused.value}{in_url.value}"
    assert len(server.seen) == 1


def complaint(status, message, param=None):
    return status, json.dumps({"error": {"message": message, "param": param}}).encode()


def test_settings_go_by_ollamas_names_until_a_reasoning_model_refuses_them(server):
    refusals = [
        complaint(400, "Unsupported parameter: 'max_tokens'.", "max_tokens"),
        complaint(400, "Unsupported value: 'temperature' does not support 0.", "temperature"),
    ]
    assert ask(server, *refusals, reply([GOOD]), max_tokens=900, retries=0).orders
    first, _, last = (json.loads(body) for _, _, body in server.seen)
    assert (first["temperature"], first["max_tokens"]) == (0, 900)
    assert last.keys() == {"model", "messages", "response_format", "max_completion_tokens"}
    with pytest.raises(InputError, match="temperature"):  # one that was chosen is not dropped
        ask(server, refusals[1], temperature=0.3)


@pytest.mark.parametrize(
    "answer",
    [
        complaint(400, "This model's maximum context length is 16384 tokens."),
        complaint(500, "the request exceeds the available context size"),
        (413, b""),
    ],
)
def test_a_message_that_is_too_long_goes_to_review(server, answer):
    assert "too long" in ask(server, *[answer] * 3).review[0]


def test_the_revision_is_the_named_models_or_said_to_be_unknown(server):
    listed = {"data": [{"id": "other", "created": 1}, {"id": "m", "created": 2}]}
    server.script = [(200, json.dumps(listed).encode()), (404, b"")]
    found = [LanguageModel(server.url, "m").origin()["revision"] for _ in range(2)]
    assert found == ['{"created": 2}', "not listed by the server"]


@pytest.mark.parametrize(
    "around", ['<think>Is it {"orders": []}?</think>\n{}', "Hmm.</think>{}", "```json\n{}\n```"]
)
def test_reasoning_and_fences_are_passed_over(server, around):
    assert ask(server, reply([GOOD], around=around)).orders[0].quantity == 5


@pytest.mark.parametrize(("finish", "why"), [("length", "cut off"), ("content_filter", "declined")])
def test_an_unfinished_reply_gives_no_order_even_if_it_parses(server, finish, why):
    found = ask(server, reply([GOOD], finish=finish))
    assert not found.orders and why in found.review[0] and len(server.seen) == 1


def busy(wait):
    def answer(handler):
        handler.send_response(429)
        handler.send_header("Retry-After", wait)
        handler.send_header("Content-Length", "0")
        handler.end_headers()

    return answer


def test_retry_after_is_obeyed_in_both_of_its_forms(server, monkeypatch):
    waits = []
    monkeypatch.setattr(time, "sleep", waits.append)
    in_a_minute = formatdate(time.time() + 60, usegmt=True)
    assert ask(server, busy("7"), busy(in_a_minute), reply([GOOD])).orders
    assert ask(server, busy("3600"), reply([GOOD])).orders
    assert waits == [7, pytest.approx(55, abs=5), 120]


def test_the_servers_own_complaint_is_shown_without_the_key(server, monkeypatch):
    monkeypatch.setenv("FLEETCAST_LLM_KEY", "secret-key")
    body = json.dumps({"error": {"message": "No response_format\x1b for secret-key."}})
    with pytest.raises(InputError, match=r"400: No response_format for \[key\]\. Check"):
        ask(server, (400, body.encode()))
    with pytest.raises(InputError, match="404: no such route"):
        ask(server, (404, b"no such route"))
