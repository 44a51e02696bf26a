import pytest

from fastucp import Case, InputError, Unit
from fastucp.model.limits import MAX_PERIODS, memory_budget, require_memory, require_size


@pytest.mark.parametrize(
    ("largest", "too_large", "message"),
    [
        ((1_000_000, 1), (1_000_001, 1), "units: 1,000,001 is past the limit of 1,000,000"),
        ((1, 200_000), (1, 200_001), "periods: 200,001 is past the limit of 200,000"),
        ((10_000, 5000), (10_000, 5001), "units × periods: 50,010,000 is past the limit of 50,000,000"),
    ],
)
def test_each_size_limit_is_inclusive(largest, too_large, message):
    require_size(*largest)
    with pytest.raises(InputError, match=f"^{message}$"):
        require_size(*too_large)


def test_a_case_past_a_limit_is_refused():
    with pytest.raises(InputError, match=r"periods: .* past the limit"):
        Case(demand=[1] * (MAX_PERIODS + 1), units=[Unit("G", p_max=1)])


def test_the_memory_budget_follows_the_environment(monkeypatch):
    monkeypatch.delenv("FASTUCP_MEMORY_GIB", raising=False)
    assert memory_budget() == 4 * 2**30
    monkeypatch.setenv("FASTUCP_MEMORY_GIB", "0.5")
    assert memory_budget() == 2**29


@pytest.mark.parametrize("text", ["plenty", "", "0", "-1", "inf", "nan"])
def test_a_bad_memory_budget_is_named(monkeypatch, text):
    monkeypatch.setenv("FASTUCP_MEMORY_GIB", text)
    with pytest.raises(InputError, match=f"FASTUCP_MEMORY_GIB: must be a positive .*, not '{text}'"):
        memory_budget()


@pytest.mark.parametrize(("power", "size"), [(31, "2 GiB"), (41, "2,048 GiB"), (5000, "about 2^5000 bytes")])
def test_a_need_past_the_budget_gives_its_size_and_advice(monkeypatch, power, size):
    monkeypatch.setenv("FASTUCP_MEMORY_GIB", "1")
    require_memory(2**30, "the table", "use less")
    with pytest.raises(InputError) as caught:
        require_memory(2**power, "the table", "use less")
    assert str(caught.value) == (
        f"the table needs {size}, past the memory budget of 1 GiB (FASTUCP_MEMORY_GIB); use less"
    )
