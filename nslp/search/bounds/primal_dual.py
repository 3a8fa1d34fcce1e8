"""A first-order method for linear programs: reflected primal-dual steps, pulled towards an anchor (Halpern).

It minimises `costs @ values` with `matrix @ values >= needs` inside a box. A row whose dual may be negative is
an equation. The duals are only ever proposals.
"""

from typing import NamedTuple

from nslp.search.jit.compiler import Array, kernel


class Program(NamedTuple):
    row_starts: Array
    columns: Array
    factors: Array
    needs: Array
    least_duals: Array
    costs: Array
    lower: Array
    upper: Array
    row_steps: Array
    column_steps: Array


@kernel
def descend(program: Program, primal: Array, dual: Array, steps: int) -> None:
    """Improve `primal[0]` and `dual[0]`. The other rows, three and two, are scratch space."""
    values, moving, reflected, pull = primal[0], primal[1], primal[2], primal[3]
    duals, moving_duals = dual[0], dual[1]
    pull.fill(0)
    for column in range(len(values)):
        moving[column] = values[column]
    for row in range(len(duals)):
        moving_duals[row] = duals[row]
        for place in range(program.row_starts[row], program.row_starts[row + 1]):
            pull[program.columns[place]] += program.factors[place] * duals[row]
    for done in range(steps):
        last, anchoring = done == steps - 1, 1 / (done + 2)
        for column in range(len(values)):
            value = moving[column] - program.column_steps[column] * (program.costs[column] - pull[column])
            value = min(max(value, program.lower[column]), program.upper[column])
            reflected[column], pull[column] = 2 * value - moving[column], 0
            moving[column] = reflected[column] + anchoring * (values[column] - reflected[column])
            if last:
                values[column] = value
        for row in range(len(duals)):
            short = program.needs[row]
            for place in range(program.row_starts[row], program.row_starts[row + 1]):
                short -= program.factors[place] * reflected[program.columns[place]]
            price = max(moving_duals[row] + program.row_steps[row] * short, program.least_duals[row])
            mirror = 2 * price - moving_duals[row]
            moving_duals[row] = moved = mirror + anchoring * (duals[row] - mirror)
            if last:
                duals[row] = price
            if moved:
                for place in range(program.row_starts[row], program.row_starts[row + 1]):
                    pull[program.columns[place]] += program.factors[place] * moved
