"""The stated limits. Past one, a call is refused at once and the refusal names it."""

from obverse.errors import InvalidInputError

BUDGET = 1_000_000_000
VARIABLES = 5_000
CHOICES = 10_000
"""Of one variable."""
OBJECTIVES = 16
CONSTRAINTS = 2_000
RULE_VARIABLES = 200
"""Searched variables that a study's rules depend on."""
GRID = 10_000_000
"""Points of a grid, before rules leave any out."""
GRID_AXIS = 10_000
"""A grid's `points`."""
OUTPUTS = 4_000
"""Of one result."""
RESIDUALS = 100_000
"""Of one result."""
POPULATION = 10_000
POPULATION_VALUES = 5_000_000
"""The population times the number of variables."""
BATCH = 10_000
"""Items in one call."""
PAGE = 1_000
NAME = 200
"""Characters in any name, text choice or request id."""
REASON = 500
DETAIL = 4_000
"""Characters kept of a failure's reason and detail. Longer ones are cut, so no result is lost."""
SPEC_BYTES = 1 << 20
MESSAGE_BYTES = 4 << 20
STUDIES = 10_000
WAITING_ASKS = 10_000
OPEN_TRIALS = 100_000
"""Pending and running trials of one study."""
WAIT_SECONDS = 60.0
DURATION_SECONDS = 10 * 365 * 86_400.0
MAX_FAILURES = 150
"""In a row, before a worker stops when no design has ever worked, unless the user says otherwise.

Where 96% of the designs fail, so many fail in a row in one study of 450.
"""


def check(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise InvalidInputError(f"{what}: {size:,} is over the limit of {limit:,}")
