"""Choose one channel for each station, for the least sum of costs alone and in pairs."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

from coverage_engine.core import progress
from coverage_engine.core.array_types import Real

PairCosts = Mapping[tuple[int, int], sparse.csr_array]
"""For stations i < j, the cost of each channel of i (rows) with each of j."""


def total_cost(own_costs: Real, pairs: PairCosts, choice: NDArray[np.intp]) -> float:
    """The cost of one choice."""
    together = sum(costs[choice[i], choice[j]] for (i, j), costs in pairs.items())
    return float(own_costs[np.arange(len(own_costs)), choice].sum() + together)


@progress.step("Searching for channels")
def solve(own_costs: Real, pairs: PairCosts, time_limit_s: float) -> tuple[NDArray[np.intp], bool]:
    """The best choice found, and whether it is proved the best. `own` is stations by channels."""
    start = _solve_by_local_search(own_costs, pairs)
    least = total_cost(own_costs, pairs, start)
    if least <= own_costs.min(axis=1).sum() + 1e-9:
        return start, True
    found = _solve_by_integer_programme(own_costs, pairs, time_limit_s)
    if found.x is None:
        return start, False
    choice = found.x[: own_costs.size].reshape(own_costs.shape).argmax(axis=1)
    return choice if total_cost(own_costs, pairs, choice) < least else start, bool(
        found.status == 0
    )


def _solve_by_local_search(
    own_costs: Real, pairs: PairCosts, restarts: int = 12
) -> NDArray[np.intp]:
    """Give each station in turn its best channel, until none moves: an answer to fall back on."""
    stations, channels = own_costs.shape
    blocks = [[None] * stations for _ in range(stations)]
    for i in range(stations):
        blocks[i][i] = sparse.csr_array((channels, channels))
    for (i, j), costs in pairs.items():
        blocks[i][j] = costs
        blocks[j][i] = costs.T
    coupling = sparse.block_array(blocks, format="csr")
    rng = np.random.default_rng(0)

    def search() -> NDArray[np.intp]:
        costs = own_costs.ravel().copy()
        choice = np.full(stations, -1)

        def place(station: int, sign: int) -> None:
            row = slice(*coupling.indptr[station * channels + choice[station] :][:2])
            costs[coupling.indices[row]] += sign * coupling.data[row]

        moved = True
        while moved:
            moved = False
            for station in rng.permutation(stations):
                options = costs[station * channels : (station + 1) * channels]
                if choice[station] < 0 or options.min() < options[choice[station]] - 1e-9:
                    if choice[station] >= 0:
                        place(station, -1)
                    choice[station] = options.argmin()
                    moved = True
                    place(station, 1)
        return choice

    def cost(choice: NDArray[np.intp]) -> float:
        chosen = np.arange(stations) * channels + choice
        return float(own_costs.ravel()[chosen].sum() + coupling[chosen][:, chosen].sum() / 2)

    return min((search() for _ in range(restarts)), key=cost)


def _solve_by_integer_programme(
    own_costs: Real, pairs: PairCosts, time_limit_s: float
) -> optimize.OptimizeResult:
    """x[i, f] is 1 if station i takes channel f, and y[i, j] is what a pair then costs.

    For each f, y[i, j] ≥ Σ_g cost[f, g] x[j, g] − M (1 − x[i, f]), where M is the row's
    greatest cost.
    """
    stations, channels = own_costs.shape
    width = own_costs.size + len(pairs)
    every = np.arange(channels)
    rows = []
    upper = []
    for pair, ((i, j), costs) in enumerate(pairs.items()):
        entries = costs.tocoo()
        greatest = costs.max(axis=1).toarray().ravel()
        values = np.concatenate([entries.data, greatest, np.full(channels, -1.0)])
        columns = np.concatenate(
            [
                j * channels + entries.col,
                i * channels + every,
                np.full(channels, own_costs.size + pair),
            ]
        )
        rows.append(
            sparse.coo_array(
                (values, (np.concatenate([entries.row, every, every]), columns)),
                shape=(channels, width),
            )
        )
        upper.append(greatest)
    one_each = sparse.coo_array(
        (
            np.ones(own_costs.size),
            (np.arange(own_costs.size) // channels, np.arange(own_costs.size)),
        ),
        shape=(stations, width),
    )
    return optimize.milp(
        np.append(own_costs, np.ones(len(pairs))),
        integrality=np.arange(width) < own_costs.size,
        bounds=optimize.Bounds(0, np.where(np.arange(width) < own_costs.size, 1, np.inf)),
        constraints=[
            optimize.LinearConstraint(one_each, 1, 1),
            optimize.LinearConstraint(sparse.vstack(rows), ub=np.concatenate(upper)),
        ],
        options={"time_limit": time_limit_s, "mip_rel_gap": 1e-7},
    )
