"""What has become of a goal that another node sent, so that its sender can wait for the result."""

from dataclasses import dataclass
from enum import Enum


class GoalState(str, Enum):
    ACTIVE = "active"
    REACHED = "reached"
    BLOCKED = "blocked"
    CANCELLED = "cancelled"  # on request, or by a landing


@dataclass
class GoalStatus:
    """A goal's id is its sender's choice. A refusal leaves the accepted goal as it is."""

    id: int | None = None  # of the latest that was accepted
    state: GoalState | None = None
    refused_id: int | None = None
    refusal: str | None = None  # it completes "refused a goal that ..."

    def refuse(self, goal_id: int, refusal: str) -> None:
        self.refused_id, self.refusal = goal_id, refusal

    def end(self, state: GoalState) -> None:
        if self.state is GoalState.ACTIVE:
            self.state = state

    def values(self) -> dict[str, object]:
        """For the drone's status on `diagnostics`."""
        return {
            "goal_id": self.id,
            "goal_state": self.state and self.state.value,
            "refused_goal_id": self.refused_id,
            "goal_refusal": self.refusal,
        }
