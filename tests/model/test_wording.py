import numpy as np
import pytest

from fastucp.model.wording import name_periods, name_some


def test_a_long_list_of_names_is_cut():
    assert name_some("abc", most=3) == "a, b, c"
    assert name_some("abcde", most=3) == "a, b, c and 2 more"


@pytest.mark.parametrize(
    ("chosen", "text"),
    [([0, 1], "period 2"), ([1, 1], "periods 1 to 2"), ([0, 1, 1, 1, 0, 1], "periods 2 to 4, 6")],
)
def test_neighbouring_periods_merge(chosen, text):
    assert name_periods(np.array(chosen, bool)) == text
