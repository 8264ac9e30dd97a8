"""Which surrogate a campaign uses, and how it is trained from one round to the next."""

from collections.abc import Sequence

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.rounds import IMPORTED, Problem, Solved, fingerprint
from tailwave.methods.surrogates.kriging.blend import fit_stress
from tailwave.methods.surrogates.protocol import Search, State, Surrogate, Trainer

_POOR = 0.1  # of the tail misclassified: hyperparameters that do worse may be a local maximum
_WIDE_ROUNDS = 6  # of every 8: a surrogate that stays poor is not searched for afresh for ever


def _of_one_model(rounds: Sequence[Solved]) -> Trainer:
    if all(solved.traces for solved in rounds):
        from tailwave.methods.sweeps.surrogate import fit_sweeps

        return fit_sweeps
    return fit_stress


def choose_surrogate(problem: Problem, rounds: Sequence[Solved]) -> Trainer:
    """The one place where the kind of surrogate is decided."""
    if problem.coarse is None or not problem.coarse.rounds:
        return _of_one_model(rounds)
    from tailwave.methods.coarse.surrogate import multi_fidelity

    return multi_fidelity(_of_one_model(rounds), _of_one_model(problem.coarse.rounds))


def state_of(
    surrogate: Surrogate, rounds: Sequence[Solved], misclassified: float
) -> dict[str, Array]:
    """What the next round stores of the `surrogate` of these `rounds`."""
    return surrogate.state() | {
        "fitted": fingerprint(rounds),
        "misclassified": np.array([misclassified]),
    }


def _stored(rounds: Sequence[Solved], index: int) -> State:
    """The state of the surrogate that drew this round, unless it was fitted to other outputs."""
    state = rounds[index].round.state
    fits = "fitted" in state and np.array_equal(state["fitted"], fingerprint(rounds[:index]))
    return state if fits else {}


def _drawn(rounds: Sequence[Solved]) -> list[int]:
    return [i for i, solved in enumerate(rounds) if solved.round.kind != IMPORTED]


def train(problem: Problem, rounds: Sequence[Solved]) -> Surrogate:
    """Fitted to all `rounds`. The search for hyperparameters goes on from the last one, and is
    wide while the campaign is young or the surrogate poor."""
    drawn = _drawn(rounds)
    earlier = _stored(rounds, drawn[-1]) if drawn else {}
    poor = "misclassified" not in earlier or earlier["misclassified"][0] > _POOR
    search: Search = (
        "wide" if len(drawn) <= 2 or (poor and len(drawn) % 8 < _WIDE_ROUNDS) else "local"
    )
    return choose_surrogate(problem, rounds)(problem, rounds, earlier, search)


def train_before(problem: Problem, rounds: Sequence[Solved], index: int) -> Surrogate:
    """Conditioned on all `rounds`, with every choice made before the round at `index`, so that
    the later solves can judge it."""
    earlier = _stored(rounds, index)
    fit = choose_surrogate(problem, rounds[:index])
    surrogate = fit(problem, rounds[:index], earlier, "none" if earlier else "wide")
    return surrogate.condition(problem, rounds)


class Predictor:
    """A campaign's surrogate, in the campaign's units. The rounds may be any method's."""

    def __init__(self, problem: Problem, rounds: Sequence[Solved]) -> None:
        self._space, self.surrogate = problem.space, train(problem, rounds)

    def mean(self, x: Array) -> Array:
        """The predicted stress (n,) at the points `x` (n, inputs): the prediction's median."""
        return self.surrogate.output(self.surrogate.mean(self._space.features(x)))

    def predict(self, x: Array) -> tuple[Array, Array]:
        """`mean`, and its standard error: half the range that holds 68% of the prediction."""
        t, error = self.surrogate.predict(self._space.features(x))
        low, middle, high = (self.surrogate.output(t + side * error) for side in (-1, 0, 1))
        return middle, (high - low) / 2
