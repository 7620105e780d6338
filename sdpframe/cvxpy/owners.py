"""Which of the user's constraints stands behind each one that CVXPY hands to a solver."""

from collections.abc import Sequence
from typing import Any

from cvxpy.constraints import Zero

from sdpframe.translation.names import Owner


class Owners(Sequence[Owner]):
    """Each is looked up when a message needs it. A constraint keeps its id as CVXPY restates it."""

    def __init__(self, given: list[Any], own: Sequence[Any], variables: Sequence[Any]) -> None:
        self._given, self._own, self._variables = given, own, variables

    def __len__(self) -> int:
        return len(self._given)

    def __getitem__(self, k: Any) -> Any:
        places = {constraint.id: place for place, constraint in enumerate(self._own)}
        names = {variable.name() for variable in self._variables}
        declared = {variable.id: variable.name() for variable in self._variables}
        constraint, seen = self._given[k], set()
        if type(constraint) is Zero and constraint.id not in places and k:
            before = places.get(self._given[k - 1].id)
            if before is not None and self._own[before].is_complex():  # its imaginary part
                return before, str(self._own[before])
        # An atom gets a new variable, and cones that bound it. Its user is where that is used.
        while constraint.id not in places:
            seen.add(constraint.id)
            newest = max(constraint.variables(), key=lambda variable: variable.id, default=None)
            if newest is not None and (newest.id in declared or newest.name() in names):
                return None, f"the domain of {declared.get(newest.id, newest.name())}"
            users = [c for c in self._given if c.id not in seen and newest in set(c.variables())]
            if not users:
                return None, "a term of the objective"
            constraint = next((c for c in users if c.id in places), users[0])
        return places[constraint.id], str(self._own[places[constraint.id]])
