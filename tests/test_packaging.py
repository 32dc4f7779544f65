import os
import shutil
import subprocess
import sys
import zipfile

from support import ROOT

FOLDERS = {
    "api": "reachdb",
    **{name: f"reachdb/{name}" for name in ("engine", "ingest", "storage", "migrations")},
}


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", *arguments, "--no-deps"], check=True)


def test_the_wheel_holds_one_package_and_works_outside_the_checkout(tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for file in "pyproject.toml", "README.md":
        shutil.copy(ROOT / file, source)
    expected = {
        f"{package}/{file.relative_to(source / folder).as_posix()}"
        for folder, package in FOLDERS.items()
        for file in (source / folder).rglob("*.*")
    }
    pip("wheel", source, "--wheel-dir", tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    assert {name for name in zipfile.ZipFile(wheel).namelist() if ".dist-info/" not in name} == expected

    pip("install", wheel, "--target", site)
    (tmp_path / "roads.csv").write_text("from,to,weight\na,b,2\nb,c,3\n")

    def output_of(*command):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output([sys.executable, *command], cwd=tmp_path, env=environment, text=True)

    assert output_of("-c", "import reachdb; print(reachdb.__file__)").startswith(str(site))
    output_of(site / "bin" / "reachdb", "load", "roads.duckdb", "roads.csv")
    path = output_of(site / "bin" / "reachdb", "path", "roads.duckdb", "a", "c", "--format", "csv")
    assert path.splitlines()[-1] == "2,c,3,5"
