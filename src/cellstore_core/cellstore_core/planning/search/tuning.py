"""The constants of the search, each with its reason.

Costs are in typical moves, and times in sideways moves. `effort` multiplies those marked "work". The
values were chosen on problems from the generators in `benchmarks/problems.py`.
"""

from __future__ import annotations

import math
from typing import NamedTuple


class Rates(NamedTuple):
    """What a container left in a cell costs later orders, in moves for each unit of a feature."""

    to_exit: float  # a step further from the ports that unloads use
    beside_exit: float
    beside_entry: float  # when time counts: a free cell there lets the next load end in one move
    from_entry: float  # a step nearer to the nearest load port
    from_used_entry: float  # a step nearer to the ports that loads use
    traffic: float  # standing where wanted containers pass, which keeps lanes open
    crowding: float  # having no free cell near by


class Parameters(NamedTuple):
    """The search's parameters that depend on whether orders compete for time."""

    trials: float  # work; the unloads that are searched before one of them is chosen
    step_cost: float  # the clearing moves expected for each step still to come, in a full store
    step_time: float  # the wait expected for each, likewise
    pull: float  # what it saves to push a wanted container one step towards its port
    steps: float  # in the choice of an unload: the weight of each step of its way, so that near ones go first
    clearing: float  # of each step between a cell on that way and the nearest free cell
    gap: float  # the same for its own cell
    empty: Rates  # in an empty store
    full: Rates  # and in a full one
    clearing_reach: int = 120  # cells searched for further free cells after the first
    loading_reach: int = 200  # work; the same for the free cell that a load uses up


class CrowdSearch(NamedTuple):
    """How the search for a crowd begins, and how long it goes on."""

    manner: tuple[float, ...]  # of the first run; see kernels.crowd.Manner
    work_per_step: float  # work; for each step that the crowd has to go
    most_work: float  # work
    first_work: float  # once so much is spent with no plan, it gives up


# One order at a time, or any number if time does not count. Work pays here: every move saved is a gain.
ALONE = Parameters(
    trials=6,
    step_cost=1.5,
    step_time=1.0,
    pull=1.0,
    steps=0.4,
    clearing=1.0,
    gap=0.5,
    empty=Rates(0.72, 8.0, 1.8, 0.12, 0.33, 4.0, 3.0),
    full=Rates(-0.05, 1.5, 1.8, 0.6, 0.0, 0.0, 0.3),
)
# Several at once. Near containers go sooner, since a long trip books many cells ahead of the others.
SHARED = Parameters(
    trials=3,
    step_cost=1.6,
    step_time=0.75,
    pull=0.7,
    steps=2.0,
    clearing=0.6,
    gap=0.4,
    empty=Rates(0.75, 5.5, 5.0, 0.03, 0.24, 3.3, 3.3),
    full=Rates(-0.12, 3.2, 1.0, 0.71, 0.03, 0.0, 0.1),
)

# Many visits to stations. Their order is nearly fixed, and open ways count for more than a wide search.
# In a full store, these prices draw the free cells into the stations' level, so most steps need no clearing.
FEEDING = Parameters(
    trials=1,
    step_cost=1.3,
    step_time=0.65,
    pull=0.7,
    steps=0.8,
    clearing=1.2,
    gap=0.8,
    empty=SHARED.empty,
    full=Rates(-0.8, 3.7, 1.0, 0.35, 0.03, 11.0, 2.2),
    clearing_reach=30,
    loading_reach=600,
)
FEEDING_WIDENING = 0.25  # work
LATER_PULL = 0.5  # as `pull`, towards all stations, for a container of a shipment that has none yet
UNWANTED_PUSH = 2.0  # in a full store, what it saves to push any other one a step away from them

# Time against moves.
TIME_COST_ALONE = 12.0  # the cost of a unit of time to an order that has the machine to itself
TIME_COST_DECAY = 1.25  # the power of the open orders by which that falls, as speed takes others' free cells
TIME_COST_SHARED = 0.38  # the least to which it falls, in a store with room and few orders
TIME_COST_QUEUED = 1.0  # the least where a delay holds up others, as a load's always does at its port
TIME_COST_FEEDING = 1.4  # the same where it keeps a person at a station waiting
LONG_QUEUE = 128  # open orders at which that holds for every order, and twice over for a load
SCARCITY = 10  # the power of the fill by which it does too, as orders queue for free cells
IDLE_COST = 0.15  # the most for a unit of time for which a booked free cell waits; a long queue pays none
IDLE_COST_LOADS = 0.5  # the share of loads among the waiting jobs from which on all of it is due
AMPLE_FREE = 8  # free cells for each open order, from which on none is missed and waiting is free
EARLY_IN_QUEUE = 0.2  # the share of its slack by which a container then still aims to be early
TIME_COST_IN_GROUP = 2.5  # in a group, a delay holds up all that follow
TIME_COST_TIE_BREAK = 0.002  # where time is not the objective, it only decides between equals
RACE_WEIGHT = 4.0  # times the cost of time, in the choice between the finished plans of several beams
LEAST_LINK_COST = 1e-6  # no move is free, even if every weight is 0

# How much is planned ahead. What is left unplanned is what the schedule can choose from.
BOOKED_AHEAD = 12  # under a motion limit, jobs wait beyond this, so that an urgent one need not queue
LEAST_BUSY = 24  # orders under way; fewer do not get in each other's way
FEW_TO_CHOOSE = 8  # jobs that may go; with no more, as at the heads of groups, waiting keeps no choice
BUSY_SHARE = 0.6  # of the open orders, beyond those
BUSY_PER_EXIT_STEP = 1.7  # times `LayoutGraph.exit_steps`; more would only queue at the ports
WORK_PER_CALL = 200_000  # cells times searches, some 0.2 s: an urgent order waits for the call under way
CELLS_PER_SEARCH = 3000  # what a search costs even in the smallest store, in cells

# The choice of the next job.
LATENESS = 0.35  # times the cost of time: the weight of the time for which an unload would wait on its way
AGE_WEIGHT = 1.5  # of the square of the rounds that an unload has waited
CLEARING_CAP = 2.0  # steps; a free cell that has served one step is about this far from the next
PORTS_COMPARED = 8  # each costs a pass over the layout; with more, an unload makes for the nearest
JOBS_PER_TRIAL = 4  # among fewer, the estimate alone chooses well enough
OVERDUE = 2.5  # rounds after which an unload goes next, whatever it costs; less gives up moves
OVERDUE_LOAD = 2.0  # the same for a load that is held back, which then still has to enter
HOLD_FILL = 0.85  # in an emptier store, free cells are not scarce and loads never wait
HOLD_SHARE = 0.75  # of the open orders may be loads that wait; more would leave no choice among unloads
HOLD_FREE = 0.1  # but with fewer free cells than this for each open order, loads wait regardless
HOLD_ORDERS = 128  # open; a longer queue offers unloads that need few free cells, so fewer loads wait
HEAD_START = 0.5  # of the free cells that such a queue needs, its unloads make before loads may follow
HOLD_CELLS = 8  # in a large store, that begins at one open order for so many cells
AGES_KEPT = 4096  # of jobs that are no longer offered; they may only be parked

# Stations. A port's visits are booked as far ahead as its farthest container needs.
STATION_LEAD = 34.0  # whatever the distance, since the next look at the orders may be so long off
STATION_STEP = 2.0  # for each step of that container, which waits for free cells

# The queue at a port that is taken.
QUEUE_LENGTH = 3  # a far container takes about as long to come as two are handled
MOST_STAGINGS = 6  # for each exit, between two jobs; in a cramped store, two may vie for one place
QUEUE_ANCHOR = 20.0  # to disturb one that waits there, or the way back in, costs a gap at the port

# The second search of a running system, while the machine moves.
SECOND_EFFORT = 4.0  # as much as still lets a new order be planned at once
SECOND_FILL = 0.85  # in an emptier store, it finds next to nothing
WORTH_REPLACING = 0.5  # a smaller gain is within the error of the prices

# The beam for one container.
WIDTH = 32  # work; the nodes kept at each depth
ORDERS_PER_WIDTH, MOST_WIDENING = 32, 3.0  # a long queue hides the time that a wider search takes
FEW_ORDERS, LEAST_WIDENING = 8, 0.4  # in a stream with fewer open, a narrower search does as well
FULL_EFFORT_CELLS = 3000  # in a larger store, the widening and the trials shrink in proportion
CHOICES = 4  # free cells tried for each step
BOLD_STEP_COST, BOLD_STEP_TIME = 12.0, 4.0  # a second try that expects so much does not dither at an obstacle
PATIENCE = 3  # depths searched after the best plan so far, for each wanted container
MARGIN = 8.0  # a node so far behind the best of its depth does not catch up
VISITS_PER_NODE = 1000  # cells, on average; it ends a beam that wanders in a large store

# Beams for several containers. Many narrow ones that differ in style beat one wide one.
JOINT_RUNS = 10  # work
RACING_RUNS = 6  # times as many where ticks count, since the layered search does not help there
JOINT_NODES = 1200  # in one run
MOST_BEAMED = 16  # containers; for more, the other searches do better
# The least value and the span over which each setting of a style is spread.
STYLE_STEP_COST, STYLE_STEP_TIME, STYLE_TIME_FACTOR, STYLE_LEAD = (2.5, 6.0), (0.8, 1.2), (2.0, 6.0), 0.8

# The layered search. A second does about 300 million units of its work.
CROWD = 6  # wanted containers; with more, it is never exact
SMALL_ARRANGEMENTS = 16e6  # work; of the free cells and of all wanted containers but one, for it to try
SMALL_COLUMNS = 64  # containers of unequal cost that it follows then, with the free cells
FREE_IN_TICKS = 6  # each free cell multiplies the ways to fill a tick by five or more
SMALL_WORK = 3e8  # work
SMALL_COST_SHARE = 8  # it gets one part in so many under `cost`, whose weak bound seldom ends it
GUIDE, GUIDE_IN_TICKS = 1.0, 0.5  # the rank of a step to go, beyond its bound, in case the work runs out
WORK_PER_STEP, MOST_WORK = 3e6, 2.5e9  # work; for a crowd, by the steps that it has to go, and in all
MOST_COLUMNS, MOST_KEYS = 1200, 4_000_000  # beyond these, a state is too large to copy or to hash
FIRST_WIDTH, WIDENING = 48, 4  # of the passes that look for a first plan
DEPTH_PER_STEP = 8  # layers after which such a pass has lost its way
TRIAL_SHARE = 0.12  # of the work, for the pass that finds out how long the last one will be
LAST_LAYERS = 4  # work is kept for so many more, in case a pass runs longer than the plan before
SPARE_ROWS = 1024  # so that a narrow layer has room for all that can follow one state
CROWD_GUIDE = 1.0  # the rank of a step to go, beyond the move itself
CROWD_SPREAD_WEIGHT = (
    3.0  # of the square of the steps over their mean: far containers first, near ones move home
)
CROWD_LEAST_SPREAD = 2.0  # the least mean for that, or a container once in place would never make way
CROWD_LAST_STEP = 0.5  # taken off the last step, for the same reason
CROWD_GAP_WEIGHT = 1.3  # of each step that a free cell has to go before it is of use
CROWD_CYCLE_WEIGHT = 3.0  # of a ring of containers in each other's goals, which takes a detour to open

# The search for a crowd. A second does about five million units of its work.
# Relocations that must hold together.
PINNED_CROWD = CrowdSearch((5.0, 0.25, 3.0, 1.2, 0.08, 4.0, 0.3, 0.1, 0.08, 6.0), 12_000, 3e7, math.inf)
# Other relocations, behind which an urgent order may wait.
ORDERED_CROWD = PINNED_CROWD._replace(most_work=1.5e6, first_work=1.5e6)
# Idle work, behind which any order may wait. It has time, and a budget of moves.
IDLE_CROWD = CrowdSearch((3.0, 0.25, 1.0, 1.2, 0.08, 4.0, 0.3, 0.1, 0.08, 6.0), 12_000, 2e5, 2e5)
# A step out of a region is worth any wait for a free cell: the near ones are inside, and of no use.
EMPTYING_CROWD = IDLE_CROWD._replace(manner=(300.0, 0.25, 3.0, 1.2, 0.08, 4.0, 0.3, 0.1, 0.08, 6.0))
# For a few unloads, chance pays more.
WAITING_CROWD = CrowdSearch((2.5, 0.2, 4.0, 1.2, 0.02, 0.5, 0.6, 0.3, 1.5, 1.0), 1.5e6, 1.5e6, math.inf)
WORK_PER_RUN = 400  # what a run costs in Python
MANNER_SPREAD = 0.35  # of the logarithm of a setting, from one run to the next
MANNER_SHARE = 0.35  # of the work, for the runs that start from the beginning
FIRST_RUNS = 30  # if none of them ends, the store is too tight for this search
SAME_CROWD = 0.65  # while a crowd shares so much with one for which it failed, it is not tried again
KEPT_POWER = 0.3  # at 0, a run keeps as much of the plan as of the work is done; at 1, half of that
HASTE = 12.0  # the most by which a container's turn is brought forward
CROWD_PATIENCE, CROWD_PATIENCE_EACH = 3000, 20  # moves that bring it no nearer, and more for each container
MOST_MOVES_PER_STEP = 12  # a run that takes more goes round in circles
HOPELESS = 1.1  # times the best cost, and more where time counts: such a run is broken off
# By objective: so many percent of the cost are worth one percent of the time.
TIME_WEIGHTS = {"moves": 0.0, "cost": 0.4, "time": 1.5, "wait": 20.0}
MOST_WAITING = 12  # unloads that are planned as one under `wait`
MOST_CROWD_STEPS = 32_000_000  # containers times cells; each has its own table of steps

# Wear, in multiples of the peak's share of its limit.
WEAR_ANY_MOVE = 2.0  # every move makes later ones dearer; else long detours through fresh cells look free
WEAR_NEW_PEAK = 7.0  # the most worn drive is the one that fails first
WEAR_NEAR_PEAK = 3  # transfers below the peak at which that charge sets in
WEAR_SHARED_WITH_PORT = 20.0  # a port's only neighbour on an axis wears as fast as the port already
EVEN_WEAR = 0.6  # with no weight on wear: the charge on the most worn drive, in moves; under any detour
EVEN_WEAR_FROM = 10  # transfers on it; before that the peak is chance

# Cell prices.
FULL_SHARE = 0.2  # of the demand, from which on loads or unloads count in full; they come in bursts
LOAD_ADVANCE = 0.17  # added to `to_exit` for a load among many orders: it shortens the unloads to come
FIRST_ORDERS = 4  # are planned for themselves alone, since nothing says that more will come
TRUSTED_ENTERING = 12  # orders until prices count in full; a free cell by a load port pays at the next load
TRUSTED_LEAVING = 100  # a container sent towards the exits pays only when it is asked for
FADE = 1 - 1 / 1000  # the weight of an order, for each one served after it
REPRICE = 4  # orders between updates of the prices, while several compete
REFRESH = 16  # orders between updates of the distances, which cost a pass over the layout

# Where old containers leave first, they keep near the ways from port to port, and new ones make way.
AGE_RATES = Rates(0.45, 0.0, 0.0, -0.3, 0.0, 0.0, 0.0)  # the oldest container's rates, less the newest's
AGE_BIAS_THRESHOLD = 3.0  # standard errors by which the unloads' mean rank may pass a half by chance
AGE_BIAS_FULL = 0.15  # by so much more, `AGE_RATES` counts in full
