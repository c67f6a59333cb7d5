#!/usr/bin/env bash
# Build the sdist, build a wheel from it, and use that wheel in a clean environment elsewhere.
set -euo pipefail
root=$PWD
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$1" -m build --outdir "$work/dist" . > "$work/build.log" 2>&1 || { cat "$work/build.log"; exit 1; }
"$1" -m venv "$work/venv"
cp -r examples "$work"
cd "$work"
venv/bin/pip install -q dist/*.whl
test "$(cat venv/lib/python*/site-packages/mhsim-*.dist-info/top_level.txt)" = mhsim

venv/bin/mhsim calibrate examples/quotes.csv examples/market.toml --out model.toml --html fit.html | tail -n 1
venv/bin/mhsim price model.toml examples/trades.toml --paths 20000 | tail -n 1
venv/bin/mhsim simulate model.toml --paths 1000 --out paths.npz --plot fans.png
venv/bin/mhsim calibrate examples/quotes.csv examples/dated-market.toml --term-structure --out dated.toml | tail -n 1
venv/bin/mhsim risk dated.toml examples/book.csv --paths 2000 --out risk.xlsx --html risk.html | grep '^value'
venv/bin/mhsim explain dated.toml dated.toml examples/book.csv --paths 2000 | tail -n 1
venv/bin/mhsim validate model.toml --level quick --html report.html | tail -n 1

sed -n '/^```python/,/^```$/{/^```/!p}' "$root/README.md" > readme.py
cp "$root/tests/project/typed_script.py" .
"$python" -m mypy --strict --python-executable venv/bin/python readme.py typed_script.py

# Python started in the checkout finds the checkout's mhsim/ first, and must still work.
cd "$root"
"$work/venv/bin/python" -c 'import mhsim as mh; print(mh.vanilla(mh.example(), "EURUSD", 1.3, "1Y"))'
