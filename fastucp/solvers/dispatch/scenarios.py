"""Given the commitment, scenarios have nothing to do with each other. Each is dispatched apart."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fastucp.arrays import Commitment, Floats, Ints
from fastucp.kernels.rows import Rows
from fastucp.solvers.dispatch.answer import Dispatch, Resources
from fastucp.solvers.dispatch.dispatcher import ANY_FEASIBLE_COST, Dispatcher
from fastucp.solvers.dispatch.row_matrix import RowMatrix
from fastucp.solvers.problem.data import ProblemData

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


class JoinedMatrix(RowMatrix):
    """The rows of the whole, with each scenario's own matrix and the places of its rows among them."""

    def __init__(self, data: ProblemData, rows: Rows, parts: Sequence[RowMatrix]) -> None:
        super().__init__(data, rows)
        self.parts = parts
        order = np.argsort(rows.table["scenario"], kind="stable")
        self.places: list[Ints] = np.split(order, np.cumsum([len(part.rows.table) for part in parts])[:-1])


class ScenarioDispatcher(Dispatcher):
    """Its answers are in the terms of the whole, and have each scenario's own as their `parts`."""

    def __init__(self, data: ProblemData, give_up: Callable[[], bool], mapper: Mapper) -> None:
        super().__init__(data, give_up)
        assert data.scenarios
        self._scenarios = data.scenarios
        self._map = mapper
        self.parts = [Dispatcher(part, self._gives_up) for part in data.scenarios.parts]
        self.matrix = JoinedMatrix(data, data.rows, [part.matrix for part in self.parts])

    def _gives_up(self) -> bool:
        return self.give_up()

    def add_rows(self, rows: Rows) -> None:
        super().add_rows(rows)
        self.matrix = self._split(self.matrix)

    def dispatch(
        self,
        commitment: Commitment,
        near: Dispatch | None = None,
        to_beat: float | None = None,
        tidy: bool = False,
    ) -> Dispatch:
        matrix = self._split(near.matrix if near else self.matrix)
        commitments = commitment.reshape(len(self.parts), -1, self.data.periods)
        own_to_beat = ANY_FEASIBLE_COST if to_beat is not None and to_beat < math.inf else None

        def dispatch_part(s: int) -> Dispatch:
            before = self._part_of(near, matrix, s) if near else None
            if (
                before
                and before.cost < math.inf
                and not tidy
                and np.array_equal(before.commitment, commitments[s])
            ):
                return before
            return self.parts[s].dispatch_under(matrix.parts[s], commitments[s], before, own_to_beat, tidy)

        return self._joined(self._map(dispatch_part, range(len(self.parts))), matrix)

    def tidied(self, found: Dispatch) -> Dispatch:
        parts = self._map(lambda s: self.parts[s].tidied(found.parts[s]), range(len(self.parts)))
        return self._joined(parts, self._split(found.matrix))

    def on_highs(self, failed: Dispatch) -> Dispatch:
        pairs = zip(self.parts, failed.parts, strict=True)
        parts = [own if own.resources.converged else dispatcher.on_highs(own) for dispatcher, own in pairs]
        return self._joined(parts, self._split(failed.matrix))

    def _part_of(self, near: Dispatch, matrix: JoinedMatrix, s: int) -> Dispatch:
        """A stand-in for a dispatch has no parts, but its prices are as good a guess."""
        if near.parts and near.parts[s].matrix is matrix.parts[s]:
            return near.parts[s]
        share = self._scenarios.probabilities[s] or 1.0
        own = near.resources._replace(
            multipliers=near.resources.multipliers[matrix.places[s]] / share,
            water_value=np.split(near.resources.water_value, len(self.parts))[s] / share,
        )
        lacking = near.lacking[matrix.places[s]]
        return Dispatch(near.commitment, near.output, math.inf, near.shortfall, matrix.parts[s], own, lacking)

    def _split(self, matrix: RowMatrix) -> JoinedMatrix:
        if isinstance(matrix, JoinedMatrix):
            return matrix
        lines = matrix.rows.where(slice(len(self.data.rows.table), None))
        parts = []
        for s, part in enumerate(self._scenarios.parts):
            own = self._scenarios.rows_in_part(s, lines.where(lines.table["scenario"] == s))
            parts.append(RowMatrix(part, part.rows.joined(own)) if len(own.table) else self.parts[s].matrix)
        return JoinedMatrix(self.data, matrix.rows, parts)

    def _joined(self, parts: Sequence[Dispatch], before: JoinedMatrix) -> Dispatch:
        data, scenarios = self.data, self._scenarios
        matrix = before
        added = [
            scenarios.rows_in_whole(s, part.matrix.rows.where(slice(len(old.rows.table), None)).compacted())
            for s, (part, old) in enumerate(zip(parts, before.parts, strict=True))
            if part.matrix is not old
        ]
        if added:
            matrix = JoinedMatrix(data, before.rows.joined(*added), [part.matrix for part in parts])
        output = np.empty((data.resources, data.periods))
        multipliers, lacking = np.empty((2, len(matrix.rows.table)))
        chosen = [part.resources for part in parts]
        for s, share in enumerate(scenarios.probabilities):
            output[scenarios.resources[s]] = chosen[s].output
            multipliers[matrix.places[s]] = share * chosen[s].multipliers
            lacking[matrix.places[s]] = parts[s].lacking
        shares = np.repeat(scenarios.probabilities, len(chosen[0].level))[:, None]

        def stacked(key: str) -> Floats:
            return np.concatenate([getattr(own, key) for own in chosen])

        stores = stacked("charge"), stacked("discharge"), stacked("level"), shares * stacked("water_value")
        found = Resources(
            output, multipliers, *stores, all(own.converged for own in chosen), stacked("awards")
        )
        commitments = np.array([part.commitment for part in parts])
        costs = np.array([part.cost for part in parts])
        agree = (commitments[:, scenarios.shared] == commitments[0, scenarios.shared]).all()
        cost = float(scenarios.probabilities @ costs) if agree and costs.max() < math.inf else math.inf
        shortfall = np.max([part.shortfall for part in parts], axis=0)
        commitment = commitments.reshape(-1, data.periods)
        return Dispatch(
            commitment, output[: data.first_store], cost, shortfall, matrix, found, lacking, tuple(parts)
        )
