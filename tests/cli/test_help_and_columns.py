"""What every command shares: its help, and its account of the columns."""

import re
from pathlib import Path

import pytest

from qemfit.cli import main
from qemfit.cli.app import COMMANDS

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=["qemfit", *COMMANDS])
def test_help_has_no_types_and_opens_with_the_common_flags(command, capsys):
    assert main([*command, "--help"]) == 0
    text = capsys.readouterr().out
    assert not re.search(r"<(bool|str|int|float)", text)
    flags = re.findall(r"^\W[ *]+(--[a-z-]+)", text, re.MULTILINE)
    common = [flags.index(name) for name in ("--dist", "--by", "--quantile", "--plot", "--json") if name in flags]
    rare = [flags.index(name) for name in ("--resamples", "--method", "--scheduler", "--lower") if name in flags]
    assert "--help" in flags and common == sorted(common)
    assert max(common, default=0) < min([*rare, 16])


@pytest.mark.parametrize(
    "words",
    [
        "fit --by part",
        "turnbull --by part",
        "compare --by part --dist weibull,lognormal",
        "compare --formula part --dist weibull,lognormal",
        "regress --formula part --bounds wald",
        "regress --formula 1 --scale-formula part --bounds wald",
        "modes --bounds wald --formula part",
        "modes --by part",
        "forecast --by part --period 100",
    ],
)
def test_a_column_that_a_flag_uses_is_not_called_unused(words, tmp_path, capsys):
    header, *rows = (EXAMPLES / "modes.csv").read_text().splitlines()
    lines = [f"{header},part,remark", *(f"{row},{part},bench {at % 5}" for at, row in enumerate(rows) for part in "ab")]
    (tmp_path / "data.csv").write_text("\n".join(lines))
    command, *flags = words.split()
    assert main([command, str(tmp_path / "data.csv"), *flags]) == 0
    (unused,) = re.findall("Columns not used: (.*)", capsys.readouterr().err)
    assert unused == ("'remark'." if command == "modes" else "'mode', 'remark'.")


@pytest.mark.parametrize("flags", [[], ["--by", "sex"], ["--formula", "sex"]])
def test_delays_keeps_a_column_out_of_the_data(flags, tmp_path, capsys):
    header, *rows = (EXAMPLES / "incubation.csv").read_text().splitlines()
    lines = [f"{header},n,sex", *(f"{row},3,{'fm'[i % 2]}" for i, row in enumerate(rows[:40]))]
    (tmp_path / "cases.csv").write_text("\n".join(lines))
    assert main(["delays", str(tmp_path / "cases.csv"), "--keep", "n", "--bounds", "wald", *flags]) == 0
    out, err = capsys.readouterr()
    assert "40 units in 40 rows" in out
    assert "'n'" not in err and ("'sex'" in err) == (not flags)
