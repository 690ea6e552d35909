#!/usr/bin/env bash
# macos.sh WORK PYTHON: compiles and links all that a wheel for macOS holds, for both processors.
# It runs on Linux, with Zig's Clang in place of Apple's, and so can run nothing that it has built.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
mkdir -p "$1"
work=$(cd "$1" && pwd)
version=$("$2" -c 'import sysconfig; print(sysconfig.get_python_version())')

"$2" -m venv "$work/tools"
python=$work/tools/bin/python
"$python" -m pip install --quiet --no-compile --upgrade setuptools pybind11 \
  "$(grep -o 'ziglang==[0-9.]*' "$root/pyproject.toml")"
# Only its headers are used, which serve both processors.
[ -d "$work/python" ] || micromamba create --yes --quiet --channel conda-forge --platform osx-64 \
  --prefix "$work/python" "python=$version"

# Zig's linker lacks the option that limits what the library exports.
cat >"$work/clang" <<END
#!/usr/bin/env bash
exec "$python" -m ziglang c++ "\${@/#-Wl,-exported_symbol,*/-dynamiclib}"
END
chmod +x "$work/clang"

cd "$root"
for processor in arm64 x86_64; do
  clang="$work/clang -target ${processor/arm64/aarch64}-macos.11.0"
  CC=$clang CXX=$clang LDCXXSHARED="$clang -shared -undefined dynamic_lookup" \
    _PYTHON_HOST_PLATFORM=macosx-11.0-$processor SETUPTOOLS_EXT_SUFFIX=.so \
    "$python" setup.py --quiet build_ext --include-dirs "$work/python/include/python$version" \
    --build-temp "$work/$processor-build" --build-lib "$work/$processor"
  find "$work/$processor" "$work/$processor-build/frontend-run" -type f -executable -exec file {} +
done
