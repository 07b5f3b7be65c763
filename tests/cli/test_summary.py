"""What the summary of `mccp solve` says about the gap."""

from running import SMALL, solve

from mccp.cli.summary import summarise


def summary(capsys, method, lbd=False, **options):
    summarise(SMALL["mccp"], solve(SMALL["mccp"], method, **options), lbd)
    return capsys.readouterr().out


def test_the_lbd_is_for_the_papers_methods_or_on_request(capsys):
    assert "LBD" in summary(capsys, "greedy")
    assert "LBD" not in summary(capsys, "auto") + summary(capsys, "exact")
    assert "LBD" in summary(capsys, "auto", lbd=True)


def test_a_wide_gap_is_explained_and_a_closed_one_is_not(capsys):
    assert "weak side" not in summary(capsys, "exact")
    wide = summary(capsys, "greedy")
    assert "weak side" in wide and "--bound lagrangian" in wide
    assert "--bound lagrangian" not in summary(capsys, "greedy", bound="lagrangian")
