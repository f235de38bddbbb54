# The cloud's view of the mission. Robots start at start_time, and slow to a halt on STOPPED.

uint8 WAITING=0             # for robots, hubs or warm-up reports
uint8 PLANNING=1            # the first plan is being solved
uint8 READY=2               # it is out; waiting for the robots to hold it, or for the operator
uint8 RUNNING=3
uint8 FINISHED=4            # every robot drove its plan to the end; not a verdict on true poses
uint8 NO_PLAN=5             # infeasible, or no first plan in time
uint8 STOPPED=6             # by the operator or by a fault

string mission              # names this run; the same on every host
string scenario             # digest of the scenario that the sender loaded
uint8 phase
string fleet                # a robot may start only if it holds this first plan
float64 start_time          # s on the robots' clocks at step 0; NaN: not set
float64[] brake_times       # STOPPED: s at which each robot has slowed to rest and halts, in sorted
                            # order of their names; empty: at once
int32 step                  # the latest step heard of
float64 certified           # probability that the whole mission holds; NaN: none is claimed
bool guarantee_holds        # false before the first plan, and from any stop or doubt on
string detail               # in plain words
int32 solve_step            # take_over of the latest solve; -1: none yet
string solve_status         # optimal, feasible, infeasible or timeout
float64 solve_seconds       # s of wall time

# The Pyomo model that was part of that solve.
int32 milp_binaries       # its binary variables
string milp_status        # the solver's answer about it; empty if no model was solved
float64 milp_seconds      # s of wall time, building it included
bool milp_improved        # whether it gave a cheaper plan

# Holding: the fleet slows its shared clock. docs/faults.md describes it.
float64[] clock_changes     # rows of: s after start_time, s of the ramp. Rows 0, 2, ... slow the
                            # clock to a stop; rows 1, 3, ... bring it back to full rate
string hold_cause           # of the latest hold in that list
float64 heard_time          # s on the robots' clocks up to which every robot has been heard
float64 stop_time           # STOPPED: s on the robots' clocks at which the mission ended; else NaN
