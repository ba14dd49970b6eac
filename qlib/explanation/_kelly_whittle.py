"""A Kelly-Whittle network: its weights, state by state if there are few."""

import itertools
import math
from fractions import Fraction
from typing import Any

from qlib.errors import TooLargeError, UnstableError
from qlib.explanation._network import Means, Working
from qlib.explanation._numbers import (
    Number,
    affordable,
    equals,
    formulas,
    number,
    over,
    plus,
    power,
    times,
)


def kelly_whittle(w: Working) -> None:
    """Write the rest of the solution, after the traffic equations."""
    sheet, stream = w.sheet, w.streams[0]
    net: Any = w.net
    sheet.step("The product form", "kelly-whittle")
    sheet.say(
        r"In state $n$, station $j$ works at $\psi(n - e_j)/\phi(n)$ times its rate $\mu_j$.",
        r"Write $\tau_j = 1/\mu_j$"
        + ("." if stream.open else r", and $\rho_j$ for the demand $D_j$."),
    )
    w.write_work(w.streams)
    sheet.say(r"If the weights have a finite sum $G$, the stationary distribution is")
    factors = [power(stream.work[i], f"n_{{{i + 1}}}") for i in w.visited[:5]]
    sheet.show(
        r"\pi(n) = \frac{\phi(n)}{G} \times \prod_j \rho_j^{n_j}",
        *[r"= \frac{\phi(n)}{G} \times", times(*factors)] * (len(factors) < 5),
    )
    sheet.step("The sum of the weights", "flows")
    K, J = net.population, len(w.visited)
    few = K and net.psi is None and w.small and len(w.nodes) <= 8
    if not few or not affordable(math.comb(K + J - 1, J - 1) * J * 10, K, stream.work):
        try:
            results = w.solved()
        except (UnstableError, TooLargeError) as error:
            sheet.stop(error)
            return
        sheet.say(
            "The sum runs over all the states that the network can reach, and is added up",
            r"numerically. So is the sum $G_\psi$ of the weights with $\psi$ in place of $\phi$.",
            r"The throughputs are the traffic equations' solution times $G_\psi/G$.",
            "That the sums are finite was probed along a few directions, not proved." * stream.open,
        )
        w.write_results(results, utilization=False)
        return

    def phi(n: tuple[int, ...]) -> Number:
        w.description.log_phi(n)  # type: ignore[attr-defined]  # refuses a bad value
        value = net.phi(n)
        return Fraction(value if isinstance(value, int | Fraction) else number(value))

    rho = list(map(Fraction, stream.work))
    weights = {n: formulas.kelly_whittle_weight(n, phi, rho) for n in _states(w, K)}
    G = sum(weights.values())
    sheet.show("G =", plus(list(weights.values())), equals(G))
    sheet.table(
        ["$n$", r"$\phi(n)$", "weight", r"$\pi(n)$"],
        list(weights),
        lambda n: [str(n), phi(n), weights[n], weights[n] / G],
    )
    fewer = [formulas.kelly_whittle_weight(n, phi, rho) for n in _states(w, K - 1)]
    sheet.say(r"The same sum with one customer fewer is $G_\psi$, and it gives the throughput:")
    sheet.show(r"G_\psi =", plus(fewer), equals(sum(fewer)))
    X = sum(fewer) / G
    sheet.show(r"X = \frac{G_\psi}{G} =", over(sum(fewer), G), equals(X))
    sheet.say(r"The mean numbers are $L_j = \sum_n n_j\, \pi(n)$.")
    L = [sum(n[i] * weight for n, weight in weights.items()) / G for i in w.stations]
    w.write_results([Means(X, [v * X for v in stream.flow], L)], utilization=False)


def _states(w: Working, K: int) -> list[tuple[int, ...]]:
    """The ways to place K customers at the stations that are visited."""
    placings = itertools.combinations_with_replacement(w.visited, K)
    return [tuple(placing.count(i) for i in w.stations) for placing in placings]
