"""The built wheel, away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_wheel_runs_the_main_job_and_writes_a_report(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert (tmp_path / "site" / "qemfit" / "py.typed").exists()

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "PYTHONUTF8": "1"}
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "encoding": "utf-8"}
        return subprocess.run([sys.executable, *arguments], check=True, **options).stdout

    assert python("-c", "import qemfit; print(qemfit.__file__)").startswith(str(tmp_path))
    output = python("-m", "qemfit", "fit", ROOT / "examples" / "cracks.csv", "--report", "report.html")
    assert "1.48537" in output
    assert "71.6904" in output
    assert "Weibull" in (tmp_path / "report.html").read_text(encoding="utf-8")
