import pytest
from studies import write_study

import gridbrace

ASSETS = "branch,type,count\n2,wood_old,3\n6,wood_old,4\n19,wood_old,3\n22,wood_old,2\n"
HARDENING = "[hardening]\nmeasures = ['upgrade']\n"


def test_each_cell_is_as_good_as_its_own_run_and_more_budget_is_never_worse(tmp_path):
    study = write_study(tmp_path, HARDENING, ASSETS)
    result = gridbrace.sweep(study, "5e3,0,2400,2e4,5e4", "30,100mph", workers=1)
    cells = result.to_dict()["cells"]
    assert [(c["budget"], c["wind_mps"]) for c in cells[:2]] == [(0, 30), (2400, 30)] and len(
        cells
    ) == 10
    for _, column in result.cells.groupby("wind_mps"):
        assert column["search_objective"].is_monotonic_decreasing
    for cell in cells[2], cells[6]:
        alone = gridbrace.harden(study, budget=cell["budget"], wind=cell["wind_mps"]).to_dict()
        assert (
            cell["objective"] == pytest.approx(alone["objective"]) and cell["gap"] == alone["gap"]
        )
    # Once branch 2 is strong, the ties leave little to gain; the stronger wind justifies more.
    assert (
        result.enough["budget"].tolist() == [2400, 5000] and not result.enough["more_may_pay"].any()
    )
    assert result.robust.query("nearly_every")["branch"].tolist() == [2]


def test_without_winds_the_studys_own_hazard_is_swept(tmp_path):
    result = gridbrace.sweep(
        write_study(tmp_path, HARDENING + "[sweep]\nbudgets = [0, 2400]", ASSETS)
    )
    assert [cell["wind_mps"] for cell in result.to_dict()["cells"]] == [None, None]


@pytest.mark.parametrize(
    "budgets, message",
    [(None, "needs budgets"), ("5,-1", "0 or more"), ("50,000", "50000"), ("a", "'a'")],
)
def test_bad_budgets(tmp_path, budgets, message):
    with pytest.raises(gridbrace.InputError, match=message):
        gridbrace.sweep(write_study(tmp_path), budgets)
