"""The steps that all networks share: the model, its traffic equations and the final measures."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qlib import theorems
from qlib.explanation._document import Sheet, named
from qlib.explanation._numbers import (
    MOST_UNKNOWNS,
    Number,
    can_eliminate,
    equals,
    multiple,
    number,
    over,
    plus,
    ratio,
    some,
    tex,
    times,
)
from qlib.explanation._substitution import MOST, substitute
from qlib.model.description import describe
from qlib.model.kelly_whittle import KellyWhittleNetwork
from qlib.model.measures import Measures
from qlib.model.network import Network
from qlib.solvers._hypotheses import product_form_fault, refusal
from qlib.solvers.priorities import lone_server
from qlib.solvers.solve import solve


@dataclass
class Stream:
    """The customers of one class, or all the customers of a network without classes."""

    position: int
    route: Any
    #: Of an open class, the total arrival rate.
    rate: Number
    #: By station: the flow γ of an open class or the visits v of a closed one, and τ times that.
    flow: list[Number]
    work: list[Number]

    @property
    def open(self) -> bool:
        return self.route.population is None

    def tau(self, i: int) -> Number:
        """The mean work of a visit to station i."""
        return ratio(self.work[i], self.flow[i])


@dataclass
class Means:
    """The system throughput of a stream, and its throughput and mean number at each station."""

    X: Number
    gamma: list[Number]
    L: list[Number]


class Working:
    """A network part of the way through its solution. Making one writes the first two steps."""

    def __init__(self, sheet: Sheet, net: Network) -> None:
        self.sheet, self.net, self.description = sheet, net, describe(net)
        self.nodes, self.classes = self.description.nodes, bool(net.class_names)
        self.stations = range(len(self.nodes))
        routes = [(r, x) for r, x in enumerate(self.description.routes) if x.population != 0]
        #: Whether the network is small enough to be worked in fractions.
        self.small = len(routes) <= 12 and all(x.used.sum() <= MOST_UNKNOWNS for _, x in routes)
        self.streams = [self._stream(*route) for route in routes]
        self.opened = [stream for stream in self.streams if stream.open]
        self.closed = [stream for stream in self.streams if not stream.open]
        self.visited = [i for i in self.stations if any(s.flow[i] for s in self.streams)]
        #: The work that the open classes bring to each station in a unit of time.
        self.loads = [sum(stream.work[i] for stream in self.opened) for i in self.stations]
        self._write_model()
        if self.streams:
            title = "The traffic equations" if self.opened else "The visits"
            sheet.step(title, "traffic" if self.opened else "gordon-newell")
            for stream in sheet.each(self.streams, 4):
                self._write_traffic(stream)

    def name(self, i: int) -> str:
        """Station i, as a sentence names it."""
        return f"station {i + 1} ({named(self.nodes[i].name)})"

    def index(self, i: int, stream: Stream) -> str:
        """The subscript for a station, and for the class if there are classes."""
        return f"_{{{i + 1},{stream.position + 1}}}" if self.classes else f"_{{{i + 1}}}"

    def is_delay(self, i: int) -> bool:
        """Whether station i has infinitely many servers."""
        return self.nodes[i].servers == math.inf and self.nodes[i].capacity is None

    def is_single(self, i: int) -> bool:
        """Whether station i is one server of constant rate, with unlimited room."""
        return self.nodes[i].single

    @property
    def is_mg1(self) -> bool:
        """Whether the whole network is one FCFS server with Poisson arrivals."""
        node = lone_server(self.description)
        return node is not None and node.discipline == "fcfs"

    def speeds(self, i: int, most: int) -> list[Number]:
        """The speeds of station i with 1, ..., `most` present."""
        return [number(speed) for speed in self.nodes[i].speeds(most)[1:]]

    def _step_flows(self, route: Any) -> tuple[Number, list[Number]]:
        """The arrival rate, and the solution of the traffic equations on the steps in use."""
        used = np.flatnonzero(route.used)
        rate, visits = float(route.arrivals.sum()), route.step_visits[used]
        if not self.small:
            return rate, (visits * (rate or 1)).tolist()
        if route.links is None:
            return number(rate), [number(v) * (number(rate) or 1) for v in visits]
        a = [number(x) for x in route.arrivals[used]]
        P = [[number(p) for p in row] for row in route.links[used][:, used].toarray()]
        if not can_eliminate([a, *P], repeats=2 * len(self.description.routes)):
            return number(rate), (visits * (rate or 1)).tolist()
        if rate:
            return sum(a), theorems.traffic_equations(a, P)
        return 0, [number(visits[0]) * v for v in theorems.visit_ratios(P)]

    def _stream(self, position: int, route: Any) -> Stream:
        rate, flows = self._step_flows(route)
        means = self.description.step_means[position][route.used].tolist()
        stream = Stream(position, route, rate, [0] * len(self.nodes), [0] * len(self.nodes))
        for i, flow, mean in zip(route.stations[route.used].tolist(), flows, means, strict=True):
            stream.flow[i] += flow
            stream.work[i] += flow * (number(mean) if self.small else mean)
        return stream

    def _write_model(self) -> None:
        sheet, routes = self.sheet, self.description.routes
        sheet.step("The model")
        counted = not isinstance(self.net, KellyWhittleNetwork)  # φ and ψ stand for the servers
        works = "One server of station $i$ works at" if counted else "Station $i$ has the base"
        if self.classes:
            sheet.say("Number the classes $r$ and the stations $i$ as follows.")

            def size(r: int) -> str:
                if routes[r].population is None:
                    rate = number(routes[r].arrivals.sum())
                    return rf"open, $\lambda_{{{r + 1}}} {equals(rate)}$"
                return f"closed, $K_{{{r + 1}}} = {routes[r].population}$"

            sheet.table(
                ["$r$", "class", "customers"],
                range(len(routes)),
                lambda r: [r + 1, named(routes[r].name), size(r)],
            )
        elif self.opened:
            sheet.say(
                r"The network is open, and customers arrive at the total rate",
                rf"$\lambda {equals(self.opened[0].rate)}$. {works}",
                r"rate $\mu_i$, and $a_i$ is the rate of arrivals there from outside.",
            )
        else:
            sheet.say(
                f"The network is closed, with population $K = {routes[0].population}$.",
                rf"{works} rate $\mu_i$.",
            )

        def row(i: int) -> list[Any]:
            node = self.nodes[i]
            servers = "∞" if node.servers == math.inf else str(node.servers)
            servers = "–" if node.state_dependent else servers
            servers += "" if node.discipline == "fcfs" else f", {node.discipline}"
            servers += f", room for {node.capacity}" if node.capacity else ""
            cells: list[Any] = [i + 1, named(node.name), *[servers] * counted]
            if not self.classes:
                rate = rf"$\mu_{{{i + 1}}}(n)$" if node.state_dependent else None
                cells.append(rate or (number(1 / node.mean()) if routes[0].visits[i] else "–"))
                cells += [number(routes[0].arrivals[i])] * bool(self.opened)
            return cells

        more = [] if self.classes else [r"$\mu_i$", *["$a_i$"] * bool(self.opened)]
        sheet.table(["$i$", "station", *["servers"] * counted, *more], self.stations, row)
        for i in sheet.each([i for i in self.visited if self.nodes[i].state_dependent]):
            most = math.inf if self.opened else sum(s.route.population for s in self.closed)
            most = min(most, self.nodes[i].capacity or most, self.description.capacity or most)
            rates = ", ".join(map(tex, self.speeds(i, int(min(most, 4))))) + r", \dots" * (most > 4)
            sheet.say(
                rf"The total rate $\mu_{{{i + 1}}}(n)$ of {self.name(i)} depends on the number",
                f"present: from $n = 1$ on, it is ${rates}$. A visit there counts as one unit of",
                r"work, $\tau = 1$, and this rate as the station's speed.",
            )
        if not self.streams:
            sheet.say("There are no customers, so every throughput and every mean is 0.")

    def _write_traffic(self, stream: Stream) -> None:
        sheet, route = self.sheet, stream.route
        used = np.flatnonzero(route.used).tolist()
        who = f"Class {stream.position + 1} ({named(route.name)})" if self.classes else "A customer"
        letter, cycle = (r"\gamma", "passage") if stream.open else ("v", "cycle")
        if route.links is None:
            whose = f" of c{who[1:]}" * self.classes
            sheet.say(f"The mean visits{whose} in a {cycle} are given, with nothing to solve:")
        elif self.classes and (route.step_visits == 1).all() and (route.links.data == 1).all():
            onward = dict(zip(*route.links.nonzero(), strict=True))
            path = [int(route.arrivals.argmax())]
            while path[-1] in onward and len(path) < len(used):
                path.append(onward[path[-1]])
            if len(path) < len(used):  # several lines, side by side
                self._write_equations(stream, who, letter)
                return
            stops = [r"\cdots" if k is None else str(route.stations[k] + 1) for k in some(path, 12)]
            order = r" \to ".join(stops)
            sheet.say(f"{who} takes the stations ${order}$ in each {cycle}. Count its visits:")
        else:
            self._write_equations(stream, who, letter)
            return
        stations = [i for i in self.visited if stream.flow[i]]
        if not stream.open:
            sheet.values(stations, lambda i: ("v" + self.index(i, stream), stream.flow[i]))
        for i in sheet.each(stations if stream.open else []):
            sub, visits = self.index(i, stream), stream.flow[i] / stream.rate
            product = rf"\lambda_{{{stream.position + 1}}}\, v{sub} = {times(stream.rate, visits)}"
            sheet.show(rf"\gamma{sub} =", product, equals(stream.flow[i]))

    def _write_equations(self, stream: Stream, who: str, letter: str) -> None:
        sheet, route = self.sheet, stream.route
        used = np.flatnonzero(route.used).tolist()
        # Where a station is visited under several labels, each of those steps has an unknown.
        by_step = len(set(route.stations[used].tolist())) < len(used)

        def unknown(k: int) -> str:
            if by_step:
                return f"x_{{{used.index(k) + 1}}}"
            return letter + self.index(route.stations[k], stream)

        def inflow(link: tuple[float, int]) -> str:
            return multiple(number(link[0]), unknown(link[1]))

        x, place = ("x", "step") if by_step else (letter, "station")
        sheet.say(
            f"{who} goes from {place} $i$ to {place} $j$ with probability $p_{{ij}}$.",
            f"The flow ${x}_j$ through a {place} is what arrives from outside and from the others:"
            if stream.open
            else f"Its mean visits ${x}_j$ in a cycle satisfy",
        )
        sheet.show(f"{x}_j =", "a_j + " * stream.open + rf"\sum_i {x}_i\, p_{{ij}}")
        if by_step:
            sheet.table(
                ["step", "station", "label"],
                used,
                lambda k: [
                    used.index(k) + 1,
                    named(self.nodes[route.stations[k]].name),
                    named(route.labels[k]),
                ],
            )
        sheet.say("With the numbers put in,")
        for j in sheet.each(used):
            p = route.links[:, [j]].toarray().ravel() * route.used
            terms = [tex(number(route.arrivals[j]))] if route.arrivals[j] else []
            if p.any():
                sources = np.flatnonzero(p).tolist()
                terms.append(plus([(p[i], i) for i in sources], inflow))
            sheet.show(unknown(j), "=", " + ".join(terms))
        flows = dict(zip(used, self._step_flows(route)[1], strict=True))
        if len(used) <= MOST:
            rows = np.c_[route.arrivals[used], route.links[used][:, used].toarray().T]
            substitute(sheet, list(map(unknown, used)), [list(map(number, row)) for row in rows])
        if stream.open:
            sheet.say("The solution is")
        else:
            sheet.say(
                "The equations fix the visits only up to a factor. Count cycles so that",
                f"${unknown(used[0])} = {tex(flows[used[0]])}$, and then",
            )
        sheet.values(used, lambda k: (unknown(k), flows[k]))

    def write_work(self, streams: list[Stream]) -> None:
        """Write the loads ρ = γτ of open streams, or the demands D = vτ of closed ones."""
        work, flow = (r"\rho", r"\gamma") if streams[0].open else ("D", "v")
        for stream, i in self.sheet.each(self.pairs(streams), 12):
            route, sub = stream.route, self.index(i, stream)
            steps = np.flatnonzero(route.used & (route.stations == i))
            means = self.description.step_means[stream.position][steps]
            if np.ptp(means):
                self.sheet.say(f"The visits to {self.name(i)} differ by label, and average")
                shares = route.step_visits[steps] / route.visits[i]
                pairs = [(number(p), number(m)) for p, m in zip(shares, means, strict=True)]
                average = plus(pairs, lambda pair: times(*pair))
                self.sheet.show(rf"\tau{sub} =", average, equals(stream.tau(i)))
            self.sheet.show(
                rf"{work}{sub} = {flow}{sub}\, \tau{sub} =",
                times(stream.flow[i], stream.tau(i)),
                equals(stream.work[i]),
            )

    def pairs(self, streams: list[Stream]) -> list[tuple[Stream, int]]:
        """Each stream with each station that it visits."""
        return [(stream, i) for stream in streams for i in self.visited if stream.flow[i]]

    def has_product_form(self) -> bool:
        """Begin the step on the product form; or say which hypothesis fails, and return False.

        The working stops there, unless the network is an M/G/1 queue.
        """
        theorem = "bcmp" if self.classes else "jackson" if self.opened else "gordon-newell"
        if found := product_form_fault(self.description):
            node, fault = found
            self.sheet.step("There is no product form", "bcmp")
            self.sheet.say(
                "The theorem needs any arrivals to be Poisson. At a station where customers wait,",
                "it needs exponential service with one mean for all and no priorities, or else",
                "processor sharing, or preemptive LCFS on one server. A full station may lose only",
                "customers who would have left the network from it.",
            )
            if self.is_mg1:
                self.sheet.say(
                    named(f"Here station {node.name!r} {fault}."),
                    "But it is an M/G/1 queue on its own, so its means can be found without a",
                    "product form.",
                )
            else:
                self.sheet.stop(refusal(self.description, node, fault))
            return False
        general = any(
            not node.law(label).is_exponential
            for stream in self.streams
            for node, label in self.description.taken(stream.route)
            if node.station.service is not None
        )
        self.sheet.step("The product form", "bcmp" if general else theorem)
        if general or self.classes:
            self.sheet.say(
                "Each station is exponential with one mean for all, or is a symmetric queue, or",
                "never keeps anybody waiting. So only the mean service times matter.",
            )
        return True

    def solved(self, solution: Measures | None = None) -> list[Means]:
        """What `solve`, or another solver, finds for each stream, where a sum is too long."""
        solution = solution or solve(self.net)
        X = np.atleast_1d(solution.system_throughput).tolist()
        gamma, L = np.atleast_2d(solution.throughput), np.atleast_2d(solution.mean_number)
        positions = [stream.position for stream in self.streams]
        return [Means(X[r], gamma[r].tolist(), L[r].tolist()) for r in positions]

    def write_results(self, results: list[Means], utilization: bool = True) -> None:
        """Write the last step: each station's measures, and those of the whole network."""
        sheet, of = self.sheet, {s.position: m for s, m in zip(self.streams, results, strict=True)}
        sheet.step("The measures", "little")
        sheet.say(
            r"A closed class's throughput at a station is $\gamma = v X$."
            * bool(self.closed and self.opened),
            r"A station's throughput is $\gamma = v X$." * (not self.opened),
            r"By Little's law a visit lasts $W = L/\gamma$"
            + (
                r", of which $W_q = W - \tau$ is waiting, and the utilization of $s$ servers is "
                r"$U = \gamma \tau / s$."
                if utilization
                else "."
            ),
        )

        def row(pair: tuple[Stream, int]) -> list[Any]:
            stream, i = pair
            node, gamma, L = self.nodes[i], of[stream.position].gamma[i], of[stream.position].L[i]
            counted = node.servers < math.inf and not node.state_dependent
            U = gamma * stream.tau(i) / node.servers if counted else "–"
            name = f"{stream.route.name}: {node.name}" if self.classes else node.name
            return [named(name), gamma, *[U] * utilization, L, ratio(L, gamma)]

        header = ["class: station" if self.classes else "station", r"$\gamma$"]
        sheet.table([*header, *["$U$"] * utilization, "$L$", "$W$"], self.pairs(self.streams), row)
        for stream in sheet.each(self.streams):
            means, r = of[stream.position], f"_{{{stream.position + 1}}}" * self.classes
            who = f" of class {stream.position + 1} ({named(stream.route.name)})" * self.classes
            if stream.open:
                L = [means.L[i] for i in self.visited if stream.flow[i]]
                lost = abs(means.X - stream.rate) > 1e-12 * stream.rate
                rate = rf"\gamma{r}" if lost else rf"\lambda{r}"
                sheet.say(
                    f"Customers{who} enter at the rate ${rate} {equals(means.X)}$. Their mean",
                    "number in the whole network, and their mean time in it, are",
                )
                sheet.show(f"L{r}", *["=", plus(L)] * (len(L) > 1), equals(sum(L)))
                sheet.show(
                    f"W{r} =",
                    over(f"L{r}", rate),
                    "=",
                    over(sum(L), means.X),
                    equals(ratio(sum(L), means.X)),
                )
            else:
                K = stream.route.population
                sheet.say(f"The mean time of a cycle{who}, and the throughput in cycles, are")
                sheet.show(over(f"K{r}", f"X{r}"), "=", over(K, means.X), equals(ratio(K, means.X)))
                sheet.show(f"X{r}", equals(means.X))
