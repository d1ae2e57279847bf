#!/usr/bin/python3
"""Makes a wheel of libbisque from a meson build directory.

build.py BUILD_DIRECTORY OUTPUT_DIRECTORY
"""

import json
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def find(folder: Path, pattern: str) -> Path:
    return next(folder.rglob(pattern), None) or sys.exit(
        f"the build has no {pattern}: it needs libbisque and its typelib"
    )


def lay_out(installed: Path, wheel: Path, version: str) -> None:
    library, overrides, stubs = wheel / "_bisque_library", wheel / "gi/overrides", wheel / "gi-stubs/repository"
    metadata = wheel / f"bisque_gi-{version}.dist-info"
    for folder in library, overrides, stubs, metadata:
        folder.mkdir(parents=True)
    shutil.copy(HERE / "_bisque_library.py", library / "__init__.py")
    shutil.copy(find(installed, "libbisque-1.0.so.0"), library)
    shutil.copy(find(installed, "Bisque-1.0.typelib"), library)
    shutil.copy(override := find(installed, "Bisque.py"), overrides)
    shutil.copytree(override.with_name("_bisque"), overrides / "_bisque", ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy(find(installed, "Bisque.pyi"), stubs)
    shutil.copy(HERE.parents[1] / "LICENSE", metadata)
    (wheel / "bisque.pth").write_text("import _bisque_library\n")
    (metadata / "METADATA").write_text(
        f"Metadata-Version: 2.1\nName: bisque-gi\nVersion: {version}\nLicense: MIT\nRequires-Python: >=3.11\n"
        "Summary: An HTTP client and server library for PyGObject programs, with libsoup 3's API\n"
    )
    platform = sysconfig.get_platform().replace("-", "_")
    (metadata / "WHEEL").write_text(f"Wheel-Version: 1.0\nRoot-Is-Purelib: false\nTag: py3-none-{platform}\n")


def build(directory: str, output: str) -> None:
    project = subprocess.run(["meson", "introspect", "--projectinfo", directory], capture_output=True, check=True)
    Path(output).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as installed, tempfile.TemporaryDirectory() as wheel:
        subprocess.run(["meson", "install", "--quiet", "--strip", "-C", directory, "--destdir", installed], check=True)
        lay_out(Path(installed), Path(wheel), json.loads(project.stdout)["version"])
        subprocess.run([sys.executable, "-m", "wheel", "pack", "--dest-dir", output, wheel], check=True)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    build(*sys.argv[1:])
