"""When a network has a product form."""

import math
from collections.abc import Iterable

import numpy as np

from qlib._checks import ROUNDING
from qlib.errors import NoProductFormError
from qlib.model.description import Description, describe
from qlib.model.network import Network
from qlib.model.node import Node


def require_product_form(network: Network) -> None:
    """Raises unless the arrivals are Poisson and every station is one of the BCMP types."""
    model = describe(network)
    if found := product_form_fault(model):
        raise refusal(model, *found)


def product_form_fault(model: Description) -> tuple[Node, str] | None:
    """The first station that breaks the product form, and how it does; None if there is none."""
    routes = [route for route in model.routes if route.population != 0]
    for route in routes:
        for step, law in route.gaps.items():
            gaps = f"has arrivals that are not Poisson (their gaps are {law!r})"
            return model.nodes[route.stations[step]], gaps
    for i, node in enumerate(model.nodes):
        if isinstance(node.station.rate, float) and not (node.capacity or node.station.priority):
            continue  # one exponential distribution for all, which suits any other discipline
        steps = [(r, k) for r in routes for k in np.flatnonzero(r.used & (r.stations == i))]
        # Losing a customer keeps the product form only if it is the same as skipping the station.
        if node.capacity and any(route.exits[k] < 1 - ROUNDING for route, k in steps):
            return node, "loses customers who would have gone on from it"
        crowd = sum(route.population or math.inf for route in routes if route.visits[i])
        somebody_waits = min(crowd, node.capacity or math.inf) > node.servers
        if somebody_waits and (fault := service_fault(node, (r.labels[k] for r, k in steps))):
            return node, fault
    return None


def service_fault(node: Node, labels: Iterable[str | None]) -> str | None:
    """Why a queue of customers with these labels breaks the product form; None if it does not."""
    if node.symmetric:
        return None
    laws = {label: node.law(label) for label in labels}
    if len(set(map(node.rank, laws))) > 1:
        return "serves by priority"
    # Customers who all have one rank are served in order of arrival.
    rule = "LCFS on several servers" if node.discipline == "lcfs-pr" else "FCFS"
    rule += " within its one rank" * node.discipline.startswith("priority")
    for law in laws.values():
        if not law.is_exponential:
            return f"is {rule} with service {law!r}, which is not exponential"
    means = [law.mean for law in laws.values()]
    if max(means) - min(means) > ROUNDING * max(means):
        listing = ", ".join(f"{label!r}: {law.mean:.6g}" for label, law in laws.items())
        return f"is {rule} with mean service times that differ by class or label ({listing})"
    return None


def refusal(model: Description, node: Node, fault: str) -> NoProductFormError:
    """The error, with the methods that can take this model."""
    advice = "use `simulate`"
    if not any(route.gaps for route in model.routes):
        advice += ", or `brute_force` for a small model with phase-type service"
    all_open = all(route.population is None for route in model.routes)
    in_order = all(n.discipline == "fcfs" or n.servers == math.inf for n in model.nodes)
    plain = not any(n.capacity or n.state_dependent for n in model.nodes)
    if all_open and in_order and plain and not (model.capacity or model.admission):
        advice += "; `qna` gives an approximation"
    if node.discipline.startswith("priority"):
        advice += "; `solve` takes priorities only at a lone single server with Poisson arrivals"
    return NoProductFormError(
        f"station {node.name!r} {fault}, so the network has no product form; {advice}"
    )
