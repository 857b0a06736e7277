# A project of its own, built by scripts/fuzz with clang. It takes only the code that reads,
# analyses and exports a trace, which keeps the build short.
cmake_minimum_required(VERSION 3.20)
project(fenceline_fuzz LANGUAGES C)

get_filename_component(root ${CMAKE_SOURCE_DIR}/../.. ABSOLUTE)
find_package(PkgConfig REQUIRED)
pkg_check_modules(LIBRARIES REQUIRED IMPORTED_TARGET glib-2.0 libzstd zlib jansson)

set(CMAKE_C_STANDARD 17)
include_directories(${root})
add_compile_definitions(_GNU_SOURCE FENCELINE_VERSION="0" TESTS_DIR="${root}/tests")
# The pointer check is left out: it objects to NULL + 0, which is where an empty GArray ends.
add_compile_options(-O1 -gline-tables-only -fsanitize=fuzzer-no-link,address,undefined
                    -fno-sanitize=pointer-overflow -fno-sanitize-recover=all)
add_link_options(-fsanitize=address,undefined)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS
     ${root}/trace/*.c ${root}/replay/*.c ${root}/cli/export/*.c ${root}/cli/report/*.c
     ${root}/cli/command/*.c)
list(FILTER sources EXCLUDE REGEX "/replay/force/")
add_library(fuzzed STATIC ${sources} drive.c loose_trace.c ../unit/sample_traces.c)
target_link_libraries(fuzzed PUBLIC PkgConfig::LIBRARIES)

foreach(target binary text intent)
  add_executable(fuzz_${target} fuzz_${target}.c)
  target_link_libraries(fuzz_${target} PRIVATE fuzzed -fsanitize=fuzzer)
endforeach()
add_executable(make_seeds make_seeds.c)
target_link_libraries(make_seeds PRIVATE fuzzed)
