from datetime import date

import numpy as np
import pandas as pd

from fleetcast.data.orders import Request
from fleetcast.packing import buy_servers
from fleetcast_notebooks.harness import Run, parameters
from fleetcast_notebooks.pfd_supply import customers, inputs, jobs, tables

CATALOGUE = inputs.instance_types("azure_mix")


def new_run(**values):
    values = parameters.of_profile("04_pfd_supply", "demo") | values
    return Run("04_pfd_supply", parameters.checked("04_pfd_supply", values))


def test_a_products_score_is_its_mean_over_origins_and_seeds():
    first = np.array([1.0, 10, 3, 30])  # two products at each of two origins
    forecasts = [("net", first), ("rule", 0 * first), ("net", 3 * first)]
    found = jobs.by_product(np.abs, forecasts, products=2)
    assert found.to_dict("list") == {"net": [4, 40], "rule": [0, 0]}


def test_forecasts_stand_beside_the_days_and_products_that_they_cover():
    observed = pd.DataFrame([range(6), range(10, 16)], ["a", "b"], pd.date_range("2024", periods=6))
    perfect = np.array([[1, 2], [11, 12], [4, 5], [14, 15]])
    rows = tables.beside_actuals({"perfect": perfect}, "d", observed, range(1, 5, 3))
    assert len(rows) == 8 and rows.forecast.equals(rows.y)


def test_totals_count_the_vcpus_of_the_instances_and_not_of_the_servers():
    types = pd.DataFrame({"name": ["a"], "cpu": 4, "memory": 1})
    servers = pd.DataFrame({"name": ["s"], "cpu": 10, "memory": 10, "cost": 5})
    found = jobs.totals([buy_servers(types.assign(count=n), servers) for n in (1, 3)], types)
    assert (found["cost"], found["servers"], list(found["supplied"])) == (15, 3, [4, 12])


def test_a_covariate_holds_only_the_orders_sent_before_the_origin():
    orders = pd.DataFrame({"product": 1, "sent": [0, 2, 3], "due": [1, 4, 3], "vcpus": [5, 7, 99]})
    found = jobs.ordered_so_far(orders, 2, origin=3, days=range(2, 6))
    assert found.tolist() == [[0, 0, 0, 0], [5, 5, 12, 12]]


def test_a_kind_of_customer_by_hand():
    kind = customers.Kind(late=(2, 2), kept=(0.5, 0.5), ramp=2, stay=3, rate=1)
    orders, effects = customers.simulate(np.full((1, 80), 16.0), kind, 0)
    assert effects[0, orders.due[0] :][:7].tolist() == [0, 0, 1, 2, 2, 0, 0]


def test_your_own_files_are_stamped_as_yours_and_get_no_simulated_customers(tmp_path):
    demand, requests = tmp_path / "daily.csv", tmp_path / "requests.csv"
    days = pd.date_range("2024", periods=60)
    table = pd.DataFrame({"product": "p", "date": days, "demand": 1000.0 + days.dayofweek})
    table.to_csv(demand, index=False)
    requests.write_text("user,sent,product,text\nu,2024-02-01,p,50 A2 on 4.1\n")
    run = new_run(demand=str(demand), requests=str(requests))
    _, organic, observed, messages = inputs.demand(run, CATALOGUE)
    assert (run.stamp(), len(messages)) == ("Your own data", 1)
    assert observed.equals(organic) and inputs.worlds(run, organic, CATALOGUE).empty


def test_a_message_that_is_too_long_is_counted_and_named(server, tmp_path):
    server.script = [(404, b""), (413, b"")]
    run = new_run(llm_endpoint=server.url, workers=1, out=str(tmp_path))
    message = Request("u7", date(2024, 5, 14), f"Send A2 to {server.url}")
    inputs.read(run, inputs.extractors(run)["llm"], [message], CATALOGUE, "reading")
    run.finish()
    assert "1 messages were too long" in (run.folder / "README.md").read_text()
    assert "u7 on 2024-05-14" in (run.folder / "README.md").read_text()
    assert '"revision": "not listed' in (run.folder / "manifest.json").read_text()
