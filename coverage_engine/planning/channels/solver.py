"""Choose one channel for each station, minimising the sum of individual and pairwise costs."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, sparse

from coverage_engine.core import progress
from coverage_engine.core.array_types import Real

PairCosts = Mapping[tuple[int, int], sparse.csr_array]
"""For stations i < j, the cost of each channel of i (rows) with each channel of j (columns)."""


def total_cost(own_costs: Real, pairs: PairCosts, choice: NDArray[np.intp]) -> float:
    """Return the total cost of `choice`, which holds the index of each station's channel."""
    pair_total = sum(costs[choice[i], choice[j]] for (i, j), costs in pairs.items())
    return float(own_costs[np.arange(len(own_costs)), choice].sum() + pair_total)


@progress.step("Searching for channels")
def solve(own_costs: Real, pairs: PairCosts, time_limit_s: float) -> tuple[NDArray[np.intp], bool]:
    """Return the index of the best channel found for each station, and whether it is optimal.

    `own_costs` is indexed by station and channel. A local search gives the first solution. An
    integer programme then tries for up to `time_limit_s` seconds to improve it or prove it optimal.
    """
    local_choice = _solve_by_local_search(own_costs, pairs)
    local_cost = total_cost(own_costs, pairs, local_choice)
    if local_cost <= own_costs.min(axis=1).sum() + 1e-9:
        return local_choice, True
    solution = _solve_by_integer_programme(own_costs, pairs, time_limit_s)
    if solution.x is None:
        return local_choice, False
    choice = solution.x[: own_costs.size].reshape(own_costs.shape).argmax(axis=1)
    is_better = total_cost(own_costs, pairs, choice) < local_cost
    is_optimal = bool(solution.status == 0)
    return (choice if is_better else local_choice), is_optimal


def _solve_by_local_search(
    own_costs: Real, pairs: PairCosts, restarts: int = 12
) -> NDArray[np.intp]:
    """Return the best choice of channels from `restarts` local searches.

    Each search moves the stations one at a time, in random order, to their cheapest channels,
    until no station moves. The random seed is fixed.
    """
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
        """Run one local search, and return the index of each station's channel."""
        costs = own_costs.ravel().copy()
        choice = np.full(stations, -1)

        def update_costs(station: int, sign: int) -> None:
            row_index = station * channels + choice[station]
            row = slice(coupling.indptr[row_index], coupling.indptr[row_index + 1])
            costs[coupling.indices[row]] += sign * coupling.data[row]

        moved = True
        while moved:
            moved = False
            for station in rng.permutation(stations):
                channel_costs = costs[station * channels : (station + 1) * channels]
                if (
                    choice[station] < 0
                    or channel_costs.min() < channel_costs[choice[station]] - 1e-9
                ):
                    if choice[station] >= 0:
                        update_costs(station, -1)
                    choice[station] = channel_costs.argmin()
                    moved = True
                    update_costs(station, 1)
        return choice

    def cost(choice: NDArray[np.intp]) -> float:
        indices = np.arange(stations) * channels + choice
        return float(own_costs.ravel()[indices].sum() + coupling[indices][:, indices].sum() / 2)

    return min((search() for _ in range(restarts)), key=cost)


def _solve_by_integer_programme(
    own_costs: Real, pairs: PairCosts, time_limit_s: float
) -> optimize.OptimizeResult:
    """Solve the assignment as a mixed-integer linear programme, and return SciPy's result.

    x[i, f] is 1 if station i takes channel f, and y[i, j] is the cost of the pair (i, j). For each
    f, y[i, j] ≥ Σ_g cost[f, g] x[j, g] − M (1 − x[i, f]), where M is the maximum cost in row f. The
    solution vector holds x first and then y.
    """
    stations, channels = own_costs.shape
    width = own_costs.size + len(pairs)
    channel_indices = np.arange(channels)
    rows = []
    upper_bounds = []
    for pair, ((i, j), costs) in enumerate(pairs.items()):
        entries = costs.tocoo()
        row_maxima = costs.max(axis=1).toarray().ravel()
        values = np.concatenate([entries.data, row_maxima, np.full(channels, -1.0)])
        columns = np.concatenate(
            [
                j * channels + entries.col,
                i * channels + channel_indices,
                np.full(channels, own_costs.size + pair),
            ]
        )
        rows.append(
            sparse.coo_array(
                (
                    values,
                    (np.concatenate([entries.row, channel_indices, channel_indices]), columns),
                ),
                shape=(channels, width),
            )
        )
        upper_bounds.append(row_maxima)
    one_channel_per_station = sparse.coo_array(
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
            optimize.LinearConstraint(one_channel_per_station, 1, 1),
            optimize.LinearConstraint(sparse.vstack(rows), ub=np.concatenate(upper_bounds)),
        ],
        options={"time_limit": time_limit_s, "mip_rel_gap": 1e-7},
    )
