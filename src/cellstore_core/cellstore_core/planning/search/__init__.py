"""The search planner: exact where a problem is small, a beam where it is large, and complete."""

from cellstore_core.planning.search.planner import SearchPlanner

__all__ = ["SearchPlanner"]
