"""Choose the cheapest method that serves a problem, unless it is too small to be worth pricing."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from morphology3d._engine.base import checks
from morphology3d._engine.local.chords import method as chords
from morphology3d._engine.local.methods import METHODS
from morphology3d._engine.local.problem import Problem

_CHOICES = ("auto", *METHODS)
# No other method starts up faster than this, so a cheaper offer ends the search.
_GOOD_ENOUGH = 50e-6


@dataclass(frozen=True, repr=False)
class Plan:
    """What `explain` found.

    Attributes
    ----------
    method : str
        The method that ``method="auto"`` runs.
    costs : dict of str to float
        The estimated seconds, on one thread, of each method that can serve.
    refusals : dict of str to str
        Why each of the others cannot.
    subject : str
        The image and the footprint, in words.
    """

    method: str
    costs: Mapping[str, float]
    refusals: Mapping[str, str]
    subject: str

    def __repr__(self) -> str:
        lines = [f"Plan: {self.method}, for {self.subject}"]
        for name, seconds in sorted(self.costs.items(), key=lambda item: item[1]):
            lines.append(f"  {name:9} about {seconds * 1e3:,.3f} ms on one thread")
        lines += [f"  {name:9} cannot serve: {reason}" for name, reason in self.refusals.items()]
        return "\n".join(lines)


def check_method(method: str) -> None:
    """Refuse an unknown name."""
    checks.check_choice(method, _CHOICES, "method")


def best_offer(problem: Problem, method: str) -> tuple[str, float | str]:
    """Return the cheapest method for "auto", else the one asked for; and its cost or refusal."""
    if method != "auto":
        return method, METHODS[method].cost(problem, math.inf)
    best, refusals = math.inf, []
    for name, candidate in METHODS.items():
        offer = candidate.cost(problem, best)
        if isinstance(offer, str):
            refusals.append(f"{name}: {offer}")
        elif offer < best:
            method, best = name, offer
            if best < _GOOD_ENOUGH:
                break
    return method, "; ".join(refusals) if method == "auto" else best


def choose(problem: Problem, method: str) -> str:
    """Return the name of the method to run, or raise with the reason why there is none."""
    if method == "auto" and chords.is_quick(problem):
        return "chords"
    name, offer = best_offer(problem, method)
    if isinstance(offer, str):
        raise checks.InputValueError(f"method={method!r} cannot serve this input: {offer}")
    return name


def survey(problems: Sequence[Problem], subject: str) -> Plan:
    """Ask every method for its full price on problems that are solved in turn."""
    costs, refusals = dict.fromkeys(METHODS, 0.0), {}
    picks = []
    for problem in problems:
        offers = {name: method.cost(problem, math.inf) for name, method in METHODS.items()}
        picked = choose(problem, "auto")
        picks.append((offers[picked], picked))
        for name, offer in offers.items():
            if isinstance(offer, str):
                refusals[name] = offer
            else:
                costs[name] += offer
    served = {name: seconds for name, seconds in costs.items() if name not in refusals}
    return Plan(max(picks)[1], served, refusals, subject)
