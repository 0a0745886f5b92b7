"""The first cases of the long run, `python -m tests.differential`."""

import functools

import pytest

from tests.differential.cases import draw_case
from tests.differential.checks import WEAK_STARTS, examine, examine_with_certificate, weak_start
from tests.differential.planning import OPTIONS, draw_planning_case

SEED = 0
EXAMINE = {"exact": examine_with_certificate, "plain": examine}
case_of = functools.cache(functools.partial(draw_case, SEED))


@pytest.mark.parametrize("method", WEAK_STARTS)
@pytest.mark.parametrize("number", range(40))
def test_every_claim_is_true(number, method):
    case = case_of(number)
    finding = EXAMINE[method](case, method, **weak_start(method, SEED, number))
    assert not finding.faults, finding.summary
    assert finding.proved or case.twists, finding.summary


@functools.cache
def planning_case_of(option, number):
    return draw_planning_case(SEED, number, [option] if option else None)


@pytest.mark.parametrize("method", ["exact", "plain"])
@pytest.mark.parametrize(
    ("option", "number"),
    [(option, k) for option in OPTIONS for k in range(2)] + [(None, k) for k in range(12)],
)
def test_a_planners_options_alone_and_mixed(option, number, method):
    case = planning_case_of(option, number)
    finding = EXAMINE[method](case, method, **weak_start(method, SEED, number))
    assert not finding.faults, finding.summary
    assert finding.proved, finding.summary
