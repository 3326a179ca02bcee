import pytest
from studies import write_study

import gridbrace

ASSETS = "branch,type\n2,weak\n17,weak\n36,weak\n22,braced\n"
INDICES = "[indices]\ninclude = ['trapezoid', 'graph', 'path', 'risk']\n[operation]\ncritical = [18, 24]\n"


def alternative(name, keys=""):
    return f"[[alternatives]]\nname = '{name}'\n{keys}\n"


def ranking_of(result, index):
    return result.ranking[result.ranking["index"] == index].set_index("case")


def test_an_alternative_that_changes_nothing_differs_by_exactly_zero(tmp_path):
    study = write_study(tmp_path, INDICES + alternative("same"), ASSETS, top="storms = 30")
    same = gridbrace.compare(study).ranking.query("case == 'same'")
    assert len(same) > 50 and (same[["difference", "difference_low", "difference_high"]] == 0).all(
        axis=None
    )
    assert (same["verdict"] == "the same").all() and (same["rank"] == 1).all()


def test_each_kind_of_alternative_moves_the_outage_cost_its_own_way(tmp_path):
    (tmp_path / "saved.csv").write_text("branch,measure\n2,rebuild")
    changes = {
        "tie": ("add = [{ kind = 'tie', from_bus = 1, to_bus = 6, x_ohm = 0.1 }]", "better"),
        "battery": ("add = [{ kind = 'battery', bus = 18, p_max_mw = 0.1 }]", "better"),
        "hardened": ("harden = [{ branch = 2, measure = 'rebuild' }]", "better"),
        "saved": ("plan = 'saved.csv'", "better"),
        "searched": ("programme = ['rebuild']", "better"),
        "no weak poles": ("without_types = ['weak']", "better"),
        "slow": ("repair_factor = 2", "worse"),
        "manual": ("switching = false", "worse"),
        "critical": ("critical = [18]", "worse"),
        "calm": ("wind_factor = 0.5", "the same"),  # these curves are level
    }
    text = "[hardening]\nbudget = 800\n" + "".join(
        alternative(n, keys) for n, (keys, _) in changes.items()
    )
    result = gridbrace.compare(write_study(tmp_path, text, ASSETS))
    cost, repairs = ranking_of(result, "outage_cost"), ranking_of(result, "repair_cost")
    assert cost["verdict"].drop("base").to_dict() == {
        name: way for name, (_, way) in changes.items()
    }
    assert cost["mean"]["hardened"] == cost["mean"]["saved"] == cost["mean"]["searched"]
    assert repairs["verdict"]["tie"] == "the same"  # a new line leaves every other history alone


def test_a_small_difference_is_called_noise(tmp_path):
    text = """
        [asset_types.other]\nfragility = { kind = "table", points = [[0, 0.1]] }\nrepair_hours = 4
        [measures.swap]\nbraced = { becomes = "other", cost = 0 }
    """
    text += alternative("swap", "harden = [{ branch = 1, measure = 'swap' }]")
    result = gridbrace.compare(write_study(tmp_path, text, "branch,type\n1,braced"))
    assert ranking_of(result, "ens_mwh")["verdict"]["swap"] == "within noise"
    assert "within noise" in result.headline


def test_at_its_break_even_cost_an_alternative_ties(tmp_path):
    def compared(cost):
        text = alternative("a", f"cost = {cost}\nwithout_types = ['weak']") + alternative(
            "b", "repair_factor = 0.5"
        )
        return gridbrace.compare(write_study(tmp_path, text, ASSETS))

    first = compared(0).break_even.set_index("case").loc["a"]
    assert (
        first["next_best"] == "b"
        and 0 < first["cost_to_match_next_best"] < first["cost_to_match_base"]
    )
    for column, rival in ("cost_to_match_next_best", "b"), ("cost_to_match_base", "base"):
        cir = ranking_of(compared(first[column]), "cir")["mean"]
        assert cir["a"] == pytest.approx(cir[rival], abs=1e-8)


@pytest.mark.parametrize(
    "text, message",
    [
        ("", "no alternatives"),
        (alternative("a") * 2, "used twice"),
        (
            alternative("a") + alternative("b", "critical = [99]"),
            r"line 10, alternatives\[2\].critical",
        ),
    ],
)
def test_bad_alternatives(tmp_path, text, message):
    with pytest.raises(gridbrace.InputError, match=message):
        gridbrace.compare(write_study(tmp_path, text))


def test_the_bundled_cir_study_gives_its_four_scenarios_and_the_larger_feeder():
    result = gridbrace.compare("cir33", storms=20)
    assert result.scenarios.set_index("index").loc["cir"].tolist() == pytest.approx(
        [1, 0.9398, 0.8216, 0.4897], abs=5e-5
    )
    assert result.scenarios_of_feeder118.set_index("index")["no_damage"]["path_index"] == 1


def test_the_bundled_risk_study_favours_the_smart_network():
    result = gridbrace.compare("risk123", storms=100)
    assert ranking_of(result, "availability_cvar")["verdict"]["smart"] == "better"
    assert result.risk_weights["lambda"][0] == pytest.approx(-0.995909, abs=1e-6)


def test_the_bundled_wind_study_ranks_stronger_wind_last():
    assert (
        ranking_of(gridbrace.compare("wind14", storms=4), "path_index")["rank"].idxmax()
        == "wind x 1.4"
    )


def test_the_bundled_r3_study_runs_its_cases_on_the_same_years():
    study = gridbrace.load_study("r3")
    r3 = study.settings.compare.r3.model_copy(
        update={"years": 5, "recoveries": 1, "tolerances": [1.5], "per_stage": 30}
    )
    table = gridbrace.compare(
        study.changed(compare={"r3": r3}, alternatives=study.settings.alternatives[:1]), workers=1
    ).r3
    assert (
        table["case"].tolist() == ["case 1", "case 2"] and abs(table["eens_mwh_difference"][1]) < 1
    )
