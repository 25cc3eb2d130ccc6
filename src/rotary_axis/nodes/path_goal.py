"""Between a path and the goal of the FollowPath action."""

from array import array

from rotary_axis import action
from rotary_axis.axis.commands import FollowPath


def path_to_goal(path: FollowPath) -> action.FollowPath.Goal:
    return action.FollowPath.Goal(nanodegrees=array("q", path.angles), durations=array("d", path.durations))


def path_from_goal(goal: action.FollowPath.Goal) -> FollowPath:
    return FollowPath(goal.nanodegrees, goal.durations)
