"""The built wheel, away from the checkout."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def build_wheel(folder, *options, **settings):
    command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, *options, ROOT]
    return subprocess.run(command, env=os.environ | settings, capture_output=True, encoding="utf-8")


def version_after_running_the_main_job(folder):
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    assert (folder / "site" / "qemfit" / "py.typed").exists()

    def python(*arguments):
        # Without `site`, an editable install cannot put the checkout ahead of the wheel.
        paths = os.pathsep.join([str(folder / "site"), *(path for path in sys.path if path.endswith("-packages"))])
        environment = os.environ | {"PYTHONPATH": paths, "PYTHONUTF8": "1", "QEMFIT_KERNEL": ""}
        options = {"cwd": folder, "env": environment, "capture_output": True, "encoding": "utf-8"}
        return subprocess.run([sys.executable, "-S", *arguments], check=True, **options).stdout

    assert python("-c", "import qemfit; print(qemfit.__file__)").startswith(str(folder))
    output = python("-m", "qemfit", "fit", ROOT / "examples" / "cracks.csv", "--report", "report.html")
    assert "1.49" in output
    assert "71.6904" in python("-m", "qemfit", "fit", ROOT / "examples" / "cracks.csv", "--json")
    assert "Weibull" in (folder / "report.html").read_text(encoding="utf-8")
    return python("-m", "qemfit", "--version")


def test_without_a_compiler_the_wheel_runs_on_numpy(tmp_path):
    built = build_wheel(tmp_path, "--no-build-isolation", CXX=str(tmp_path / "none"), QEMFIT_REQUIRE_KERNEL="0")
    assert built.returncode == 0, built.stderr
    assert "(NumPy, without" in version_after_running_the_main_job(tmp_path)


def test_a_required_kernel_that_cannot_be_built_fails_the_build(tmp_path):
    built = build_wheel(tmp_path, "--no-build-isolation", CXX=str(tmp_path / "none"), QEMFIT_REQUIRE_KERNEL="1")
    assert built.returncode != 0
    assert "CMake" in built.stdout + built.stderr


@pytest.mark.skipif(not os.environ.get("QEMFIT_REQUIRE_KERNEL"), reason="compiles the kernel, so only CI runs it")
def test_with_a_compiler_the_wheel_runs_on_the_kernel(tmp_path):
    built = build_wheel(tmp_path)
    assert built.returncode == 0, built.stderr
    assert "(compiled kernel, " in version_after_running_the_main_job(tmp_path)
