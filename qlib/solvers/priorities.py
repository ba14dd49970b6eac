"""One server with priorities and Poisson arrivals (chapter `priorities`).

There is no product form, so the theorem gives the means and not the distribution.
"""

import math
from typing import Any, NoReturn

import numpy as np

from qlib import theorems
from qlib.errors import ModelError, NoProductFormError
from qlib.model.description import Description, describe
from qlib.model.measures import Solution, by_little
from qlib.model.network import Network
from qlib.model.node import Node


def lone_server(model: Description) -> Node | None:
    """The single server, if there is one, to which all come in Poisson streams for one visit."""
    routes = [route for route in model.routes if route.population != 0]
    visited = np.flatnonzero(sum(route.visits for route in routes))
    if len(visited) != 1 or model.capacity or model.admission:
        return None
    node = model.nodes[visited[0]]
    once = all(not route.gaps and (route.exits[route.used] == 1).all() for route in routes)
    return node if node.single and once else None


def is_lone_priority_server(model: Description) -> bool:
    """Whether the network is a `lone_server` with priorities."""
    node = lone_server(model)
    return node is not None and node.discipline.startswith("priority")


def priority_server(network: Network) -> Solution:
    """The mean wait of each rank by `qlib.theorems`, and the rest by Little's law."""
    model = describe(network)
    model.check_stable()
    streams = [(r, k) for r, route in enumerate(model.routes) for k in route.arrivals.nonzero()[0]]
    i = model.routes[streams[0][0]].stations[streams[0][1]]
    node = model.nodes[i]
    rates = {label: np.zeros(len(model.routes)) for label in node.station.priority or ()}
    for r, k in streams:
        rates[model.routes[r].labels[k]][r] += model.routes[r].arrivals[k]
    labels = [label for label in rates if rates[label].any()]
    laws = [node.law(label) for label in labels]
    for label, law in zip(labels, laws, strict=True):
        if law.scv == math.inf:
            raise ModelError(
                f"the service of {label!r} at station {node.name!r} has infinite variance, so its "
                "mean wait is infinite; truncate the distribution"
            )
    lam, tau = np.array([rates[label] for label in labels]), [law.mean for law in laws]
    preempts = node.discipline == "priority-pr"
    formula = theorems.preemptive_waits if preempts else theorems.nonpreemptive_waits
    waits = formula(lam.sum(axis=1).tolist(), tau, [law.scv for law in laws])

    flows, here = lam.sum(axis=0), np.arange(len(model.nodes)) == i
    measures = by_little(
        network,
        throughput=np.outer(flows, here),
        busy=np.outer(tau @ lam, here),
        queue=np.outer(waits @ lam, here),
        system_throughput=flows,
    )
    method = f"M/G/1 with {'preemptive-resume' if preempts else 'non-preemptive'} priorities"
    return Solution(method=method, _law=_MeansOnly(), **measures)


class _MeansOnly:
    def marginal(self, *_: Any) -> NoReturn:
        raise NoProductFormError(
            "the formulas for priorities give means and no probabilities; use `brute_force` with "
            "phase-type service, or `simulate`"
        )

    probability = marginal
