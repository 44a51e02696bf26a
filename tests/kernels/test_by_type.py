from typing import NamedTuple

import numpy as np

from fastucp.kernels.jit import by_type, inline, kernel, subroutine


class Doubling(NamedTuple):
    values: np.ndarray


class Adding(NamedTuple):
    values: np.ndarray


@inline
def double(holder, at):
    holder.values[at] *= 2


@subroutine
def add_one(holder, at):
    holder.values[at] += 1


step = by_type({Doubling: double, Adding: add_one})


@kernel
def step_twice(holder):
    step(holder, 0)
    step(holder, len(holder.values) - 1)
    return holder.values[0]


def test_the_class_picks_the_version_although_the_fields_are_alike():
    assert step_twice(Doubling(np.array([3.0]))) == 12
    assert step_twice(Adding(np.array([3.0]))) == 5
