"""A plan in phases as text."""

from collections.abc import Sequence

from nslp import Layout, Phasing, Status
from nslp_client.cli.fronts import MOST_IDS, ending, print_sensors
from nslp_client.cli.terminal import money, percent, print_table, say


def print_phases(plan: Phasing, show: Sequence[int] | None = None) -> None:
    """Each phase beside the best layout for its sum alone, and what it buys: in full for those in `show`."""
    rows = [
        (
            str(number),
            money(phase.budget),
            money(phase.cost),
            percent(phase.observed_share),
            f"{len(phase.scheme.scanners):,}",
            f"{len(phase.scheme.counters):,}",
            percent(phase.alone_share),
            percent(phase.alone_share_upper_bound),
        )
        for number, phase in enumerate(plan.phases, 1)
    ]
    print_table(("Phase", "Budget", "Cost", "Known", "Scanners", "Counters", "Best alone", "At most"), rows)
    say()
    if plan.status is Status.OPTIMAL:
        say(f"Optimal: no plan makes more known on average over the phases. {ending(plan)}")
    else:
        mean = sum(phase.observed_share for phase in plan.phases) / len(plan.phases)
        bound = plan.share_sum_upper_bound / len(plan.phases)
        say(f"Feasible: the plan is valid, and a better one may exist. {ending(plan)}")
        say(f"It makes {percent(mean)} known on average over the phases, and no plan more than {percent(bound)}.")
    say("Each row includes the phases before it. Best alone is what its budget makes known if spent at once.")
    before, spent = Layout(), 0.0
    for number, phase in enumerate(plan.phases, 1):
        if not show or number in show:
            say()
            say(f"Phase {number} spends {money(phase.cost - spent)}, and {'adds' if number > 1 else 'has'}:")
            print_sensors(phase.scheme, before, MOST_IDS if show is None else None)
        before, spent = phase.scheme, phase.cost
    for number in sorted(set(show or ()) - set(range(len(plan.phases) + 1))):
        say(f"There is no phase {number}.")
