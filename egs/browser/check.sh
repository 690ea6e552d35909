#!/usr/bin/env bash
# Builds the page in build/browser/site, tests it in headless Chromium, and times a live stream.
# With `short`, it runs one plan of each kind instead of them all, and times nothing.
#
# It needs the package and pytest in .venv. If a tool is missing, it installs Debian's, as root.
set -euo pipefail
cd "$(dirname "$0")/../.."
case ${1:-} in
  short | "") ;;
  *) echo "usage: check.sh [short]" >&2; exit 2 ;;
esac
out=$PWD/build/browser
export PATH=$PWD/.venv/bin:$PATH

if ! hash emcmake cmake tsc chromium-headless-shell 2>/dev/null; then
  apt-get update -qq
  apt-get install --yes -qq --no-install-recommends \
    emscripten cmake node-typescript chromium-headless-shell
fi
[ -d "$out/tools/playwright" ] ||
  python -m pip install --quiet --no-compile --target "$out/tools" playwright
export PYTHONPATH=$out/tools

egs/browser/build.sh "$out"
if [ "${1:-}" = short ]; then
  FRONTEND_SITE=$out/site python -m pytest tests/browser -k "not every_plan"
else
  FRONTEND_SITE=$out/site python -m pytest tests/browser
  python egs/browser/live_cost.py "$out/site"
fi
