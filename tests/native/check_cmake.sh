#!/usr/bin/env bash
# check_cmake.sh WORK PYTHON: builds and installs the library with CMake, and uses it as others would.
# PYTHON has the package and pytest, and only runs the tests.
set -euo pipefail
root=$(cd "$(dirname "$0")/../.." && pwd)
rm -rf "$1"
mkdir -p "$1/user"
work=$(cd "$1" && pwd)
python=$2

install_as() {
  cmake -S "$root" -B "$work/$1-build" --log-level=WARNING "${@:2}"
  cmake --build "$work/$1-build" --parallel "$(nproc)" >/dev/null
  cmake --install "$work/$1-build" --prefix "$work/$1" >/dev/null
}

install_as plain -DCMAKE_CXX_FLAGS=-Werror -DCMAKE_INSTALL_LIBDIR=lib
FRONTEND_PREFIX=$work/plain "$python" -m pytest --quiet -k "not altered_plan" \
  "$root"/tests/native/test_{library,plans}.py

# Those tests linked the manual's example to the shared library. This does so to the static one too.
sed -n '/^```c$/,/^```$/{//!p}' "$root/docs/deployment.md" >"$work/user/example.c"
cat >"$work/user/CMakeLists.txt" <<'END'
cmake_minimum_required(VERSION 3.19)
project(example C)
find_package(frontend 0.2 REQUIRED)
foreach(library frontend frontend_static)
  add_executable(with_${library} example.c)
  target_link_libraries(with_${library} frontend::${library})
endforeach()
END
cmake -S "$work/user" -B "$work/user" --log-level=WARNING -DCMAKE_PREFIX_PATH="$work/plain"
cmake --build "$work/user" >/dev/null
export PKG_CONFIG_PATH=$work/plain/lib/pkgconfig
# shellcheck disable=SC2046
cc -static "$work/user/example.c" $(pkg-config --static --cflags --libs frontend) -o "$work/user/with_pc"
"$python" -m frontend export --kind=denoise --preset=voice-live "$work/live.plan"
head -c 32000 "$root/tests/data/kaldi/speech.wav" >"$work/in.raw"
for program in with_frontend with_frontend_static with_pc; do
  "$work/user/$program" "$work/live.plan" <"$work/in.raw" >"$work/$program.raw"
  cmp "$work/with_frontend.raw" "$work/$program.raw"
done
[ "$(wc -c <"$work/with_pc.raw")" = "$(wc -c <"$work/in.raw")" ]

# The streams of several threads on one plan. GCC's runtime fails where addresses are very random.
install_as threads -DCMAKE_BUILD_TYPE=None -DCMAKE_CXX_FLAGS="-O1 -fsanitize=thread" \
  -DCMAKE_INSTALL_LIBDIR=lib
c++ -std=c++17 -fsanitize=thread "$root/tests/native/live_streams.cpp" -I"$work/threads/include" \
  "$work/threads/lib/libfrontend.a" -o "$work/live_streams"
"$python" -m frontend export --preset=robust --post=deltas --allow-downsample "$work/mfcc.plan"
for plan in live mfcc; do
  setarch --addr-no-randomize "$work/live_streams" "$work/$plan.plan" 1 >/dev/null
done
echo "The library installs, links in each way, and has no race."
