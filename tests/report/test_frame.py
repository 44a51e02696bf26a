import pytest

from tests.report.samples import ODD_NAMES, odd_result

pytest.importorskip("pandas")


def test_the_frame_adds_up_to_demand_and_to_the_cost():
    result = odd_result()
    frame = result.to_frame()
    assert frame.groupby("period")["output"].sum().tolist() == pytest.approx(result.case.demand)
    assert frame.filter(like="_cost").to_numpy().sum() == pytest.approx(result.total_cost)
    assert frame[frame["kind"] == "renewable"]["unit"].tolist() == ["<i>wind"] * 3
    wide = frame.pivot(index="unit", columns="period", values="output")
    assert wide.loc[ODD_NAMES].to_numpy().tolist() == result.output.tolist()
