"""The inventory, sizes, placement, catalogue and scenarios, as people really write them."""

import pandas as pd
import pytest

from fleetcast import InputError
from fleetcast_notebooks.harness.parameters import read_file
from fleetcast_planner.inputs.cluster_files import (
    load_catalogue,
    load_current,
    load_inventory,
    load_sizes,
)
from fleetcast_planner.placement.terms import eligibility
from fleetcast_planner.what_if import load_scenarios


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file").write_text(text, "utf-8")
        return tmp_path / "file"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "host,memory_gib,cost\na,1024,15000\nb,512,9000",
        "host;memory_gib;cost\na;1.024;15.000\nb;512;9.000",
        "host;memory_gib;cost\na;1.024,0;15.000,00 €\nb;512,0;9.000,- €",
        'host,memory_gib,cost\na,"1,024","15,000"\nb,512,"9,000"',
        'host,memory_gib,cost\na,1 TiB,"$15,000.00"\nb,512,$9000',
        "host\tmemory\tcost\na\t1,024 GiB\tUSD 15,000\nb\t512GiB\tUSD 9,000",
        "host;memory;cost\na;1TiB;CHF 15'000\nb;524288MiB;9k",
    ],
)
def test_amounts_and_money(saved, text):
    found = load_inventory(saved(text))
    assert list(found.resources["memory"].to("GiB")) == [1024, 512]
    assert list(found.prices["cost"]) == [15_000, 9000]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("host;memory\na;251.789\nb;128", 251.789),
        ("host;memory\na;1,125\nb;2", 1.125),
        ("host,memory\na,1.125\nb,512", 1.125),
        ("host;memory;cost\na;1.024;15.000", 1024),
    ],
)
def test_three_digits_after_a_mark_follow_the_evidence(saved, text, expected):
    assert load_inventory(saved(text)).resources["memory"].values["a"] == expected


@pytest.mark.parametrize("cell", ["2025-09-30", "30.09.2025", "9/30/2025", "30 Sep 2025", "45930"])
def test_dates(saved, cell):
    found = load_inventory(saved(f"host,cpu,retire\na,8,\nb,8,{cell}")).retire
    assert pd.isna(found["a"]) and found["b"] == pd.Timestamp("2025-09-30")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("host;memory\na;1.024", "'a', under memory: '1.024' may have a thousands mark"),
        ("host,cpu,retire\na,8,01/02/2026", "two ways. Write it as 2025-01-31"),
        ("host,cpu,cost\na,8,$9\nb,8,9 €", "cannot be compared"),
        ("host,memory\na,8GiB\nb,8", "cannot be compared"),
        ("host,memory_gib\na,8GHz", "are in GHz"),
        ("host,cpu\nesx,8\nESX,16", "listed twice"),
        ("host,cpu,Rack,rack\na,8,A,B", "differ only in case"),
    ],
)
def test_what_is_unclear_is_refused(saved, text, message):
    with pytest.raises(InputError, match=message) as caught:
        load_inventory(saved(text))
    assert "--" not in str(caught.value)


def test_a_total_of_the_sizes_is_no_vm(saved):
    found = load_sizes(saved("vm,vcpus\nweb,4\nmax,2\nTotal,6"))
    assert found["cpu"].values.to_dict() == {"web": 4, "max": 2}


def test_the_catalogue_goes_by_its_name(saved):
    with pytest.raises(InputError, match="In the catalogue, the server 'big', under cost: 'ask'"):
        load_catalogue(saved("name,cpu,cost\nbig,8,ask"))


def test_labels_that_differ_only_in_case_are_one(saved):
    hosts = load_inventory(
        saved("host,cpu,rack,cluster,tags\nh1,8,A,Prod,GPU\nh2,8,a,prod,")
    ).labels
    assert list(hosts.rack) == ["A", "A"] and list(hosts.cluster) == ["Prod", "Prod"]
    vms = load_current(saved("vm,host,group,cluster,allowed\nx,h1,Web,PROD,gpu\ny,H1,web,,H2"))
    assert list(vms.group) == ["Web", "Web"] and list(vms.host) == ["h1", "h1"]
    assert eligibility(vms, hosts)[1].tolist() == [[True, False], [False, True]]


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9))
BAD_YAML = {
    "'a' twice, in lines 1 and 3": "a: {grow: 1}\nb: {}\n'a': {}",
    "'grow' twice": "a:\n  grow: 1\n  grow: 2",
    "nested more than 30": "a: " + "[" * 2000 + "]" * 2000,
    "30 deep": "a: &a [*a]",
    "aliases written out": LAUGHS,
    "not valid YAML at line 2": "a: 1\n b: 2",
    "not valid YAML": "a: !!python/object/apply:list []",
}


@pytest.mark.parametrize("read", [load_scenarios, read_file])
@pytest.mark.parametrize("message", BAD_YAML)
def test_yaml_that_would_lose_a_key_or_never_end(saved, read, message):
    with pytest.raises(InputError, match=message):
        read(saved(BAD_YAML[message]))


def test_a_scenario_may_build_on_another_and_names_stay_text(saved):
    found = load_scenarios(saved("a: &a {grow: 5%, lose_hosts: [010, no]}\nb: {<<: *a, grow: 9%}"))
    assert (found["b"].grow, found["b"].lose_hosts) == (0.09, ["010", "no"])
