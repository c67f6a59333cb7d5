"""Run the tutorial, and keep its pictures in docs/. The pages are photographed by Chromium."""

import contextlib
import os
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
DOCS = ROOT / "docs"


def photograph(page: str, height: int) -> None:
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    quiet = [
        "--disable-gpu",
        "--disable-background-networking",
        "--hide-scrollbars",
        "--user-data-dir=profile",
    ]
    target = (
        f"--screenshot={DOCS / page}.png",
        f"--window-size=1000,{height}",
        Path(f"{page}.html").resolve().as_uri(),
    )
    subprocess.run(["chromium", "--headless", *as_root, *quiet, *target], check=True, capture_output=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(ROOT / "examples", "examples")
        exec("\n".join(re.findall(r"(?ms)^```python\n(.*?)^```", (DOCS / "tutorial.md").read_text())), {})
        shutil.copy("ladder.png", DOCS)
        photograph("fit", 690)
        photograph("report", 900)


if __name__ == "__main__":
    main()
