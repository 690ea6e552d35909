# libfrontend as frontend.wasm, for `emcmake cmake`. It stands alone, with none of Emscripten's
# JavaScript, so that an audio worklet can load it.
cmake_minimum_required(VERSION 3.19)
project(frontend_wasm LANGUAGES CXX)

add_compile_options(-O3 -msimd128 -fwasm-exceptions)
set_property(GLOBAL PROPERTY TARGET_SUPPORTS_SHARED_LIBS TRUE)  # One is declared, and never built.
add_subdirectory(../.. library EXCLUDE_FROM_ALL)

# The C interface reaches neither x86's builds nor the separation of talkers.
get_target_property(sources frontend_objects SOURCES)
list(FILTER sources EXCLUDE REGEX "/(avx[0-9]+|talkers/[a-z]+)\\.cpp$")
set_target_properties(frontend_objects PROPERTIES SOURCES "${sources}")

# What frontend.js calls.
set(exports
    malloc free frontend_error frontend_plan_from_memory frontend_plan_kind frontend_plan_rate
    frontend_plan_shape frontend_stream_open frontend_stream_close frontend_stream_push
    frontend_stream_flush frontend_stream_reset frontend_stream_read frontend_stream_read_voice
    frontend_stream_read_turn frontend_stream_finding)
list(JOIN exports ",_" exports)

add_executable(wasm $<TARGET_OBJECTS:frontend_objects>)
set_target_properties(wasm PROPERTIES OUTPUT_NAME frontend SUFFIX .wasm)
target_link_options(wasm PRIVATE -O1 -fwasm-exceptions --no-entry -sSTANDALONE_WASM
                    -sALLOW_MEMORY_GROWTH -sTOTAL_STACK=1MB -sEXPORTED_FUNCTIONS=_${exports})
