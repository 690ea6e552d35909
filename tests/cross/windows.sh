#!/usr/bin/env bash
# windows.sh WORK PYTHON [PYTEST_ARGUMENT...]: builds the wheel for Windows, and tests it under Wine.
# For Debian on x86-64. PYTHON has the package as built for Linux, whose bits Windows must give.
# If WITH_EXTRAS is set, it also installs torch and the other extras, so that their tests run.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
mkdir -p "$1"
work=$(cd "$1" && pwd)
python=$2
shift 2
version=$("$python" -c 'import sysconfig; print(sysconfig.get_python_version())')
windows=$work/python
cd "$root"  # Zig would build its runtime anew for each folder that it is run from.

# It has a link to the root, which setuptools would search for packages, were it not hidden.
export WINEPREFIX=$work/.wine WINEDEBUG=-all
# Wine's own C runtime lacks functions that NumPy needs, so Microsoft's is used. Wine's drivers
# would be asked about each file, which only takes time.
export WINEDLLOVERRIDES='ucrtbase=n,b;mscoree,mshtml,winedevice.exe=' LC_ALL=C.UTF-8
export KMP_AFFINITY=disabled  # Or torch's OpenMP asks about NUMA nodes, which Wine cannot answer.
unset PYTHONDONTWRITEBYTECODE KALDI_BIN
unset HF_HUB_DOWNLOAD_TIMEOUT HF_HUB_ETAG_TIMEOUT  # Linux allows longer ones than Windows.
export HF_HUB_DISABLE_SYMLINKS=1  # Wine only pretends to make them.

install_tools() {
  if ! command -v wine >/dev/null; then
    apt-get update -qq
    apt-get -o DPkg::Lock::Timeout=300 install -qq --no-install-recommends wine wine64 >/dev/null
  fi
  rm -rf "$windows"
  micromamba create --yes --quiet --channel conda-forge --platform win-64 --prefix "$windows" \
    "python=$version"
  rm -rf "$windows/lib"  # It has pip, in Linux's layout.
  "$python" -m venv "$work/tools"
  "$work/tools/bin/pip" install --quiet --no-compile --upgrade build setuptools pybind11 \
    "$(grep -o 'ziglang==[0-9.]*' "$root/pyproject.toml")"
}

# This pip takes the dependencies' markers to be about Linux, and so would leave colorama out.
install_dependencies() {
  "$work/tools/bin/pip" install --quiet --no-compile --platform win_amd64 --only-binary :all: \
    --target "$windows/Lib/site-packages" pip colorama "$(echo "$work"/dist/*.whl)[test]"
  touch "$work/installed"
}

# Zig does not run under Wine, so setup.py runs on Linux, and is told what it builds for.
build_wheel() {
  rm -rf "$work/dist" "$work"/build/lib.*
  cat >"$work/setup.cfg" <<END
[build]
build_base = $work/build
[build_ext]
include_dirs = $windows/include
library_dirs = $windows/libs
END
  DIST_EXTRA_CONFIG=$work/setup.cfg _PYTHON_HOST_PLATFORM=win-amd64 \
    SETUPTOOLS_EXT_SUFFIX=.cp${version/./}-win_amd64.pyd \
    "$work/tools/bin/python" -m build --quiet --wheel --no-isolation --outdir "$work/dist" "$root"
}

# live_streams counts the library's allocations, which it could not see within a DLL.
build_test_programs() {
  local zig=("$work/tools/bin/python" -m ziglang) objects
  local native=$windows/Lib/site-packages/frontend/native
  local flags=(-target x86_64-windows-gnu -O3 -s -Wall -Wextra -Werror -I"$native/include")
  mapfile -t objects < <(find "$work/build" -name '*.o' -not -path '*/python/*.o' -not -path '*/programs/*.o')
  mkdir -p "$work/programs"
  cp "$native/bin/frontend.dll" "$work/programs"
  "${zig[@]}" cc "${flags[@]}" "$root/tests/native/in_pieces.c" "$native/lib/frontend.lib" \
    -o "$work/programs/in_pieces.exe"
  "${zig[@]}" cc "${flags[@]}" "$root/tests/cross/cat.c" -o "$work/programs/cat.exe"
  "${zig[@]}" c++ "${flags[@]}" "$root/tests/native/live_streams.cpp" "${objects[@]}" \
    -o "$work/programs/live_streams.exe"
}

# A heap at a random address may lie where Windows has a page of its own, and then the process does
# not start. Among the thousands that the tests start, that would befall one or two.
steady_wine() { setarch --addr-no-randomize wine "$@"; }

# Wine needs pipes for its standard streams.
windows_python() { : | steady_wine "$windows/python.exe" "$@" 2>&1 | cat; }

windows_install() { windows_python -m pip install --quiet --no-warn-script-location "$@"; }

# Linux's pip would ask for torch's CUDA libraries, which only Linux has.
install_extras() {
  windows_install --no-compile --requirement "Z:$root/requirements-dev.txt"
  windows_install --no-deps --upgrade --target "Z:$windows/peers" \
    "$(grep -o 'torchaudio==[0-9.]*' "$root/Makefile")"
  "$work/tools/bin/python" -m ziglang cc -target x86_64-windows-gnu -shared -s \
    "$root/tests/cross/bcryptprimitives.c" -o "$windows/bcryptprimitives.dll"
  # Windows' clock ticks 64 times a second. Dask counts on that, and spins on Wine's finer one.
  echo 'import time; time.time = lambda now=time.time: int(64 * now()) / 64' \
    >"$windows/Lib/site-packages/tick.pth"
}

is_installed() { [ "$work/installed" -nt "$root/pyproject.toml" ]; }

is_installed || install_tools
build_wheel
is_installed || install_dependencies
# Wine's services would otherwise start anew for each command, and hold on to its pipe.
mkdir -p "$WINEPREFIX"
wineserver --wait
wineserver --persistent
trap 'wineserver --kill' EXIT
steady_wine winecfg -v win10 </dev/null &>/dev/null
windows_install --no-index --no-deps --force-reinstall "Z:$(echo "$work"/dist/*.whl)"
[ -z "${WITH_EXTRAS-}" ] || install_extras
build_test_programs

PYTHONPATH=$root/egs "$python" "$root/tests/bits.py" >"$work/linux.bits"
PYTHONPATH=Z:$root/egs windows_python "Z:$root/tests/bits.py" >"$work/windows.bits"
diff "$work/linux.bits" "$work/windows.bits"
echo "Windows gives Linux's bits in all $(wc -l <"$work/linux.bits") cases."

FRONTEND_TEST_PROGRAMS=Z:$work/programs WINEPATH=Z:$work/programs OMP_NUM_THREADS=1 \
  windows_python -P -m pytest -p no:cacheprovider "$@"
