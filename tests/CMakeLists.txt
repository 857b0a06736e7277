# Each unit/test_*.c is one cmocka program; the other files there serve them all.
file(GLOB unit_tests CONFIGURE_DEPENDS unit/test_*.c)
file(GLOB unit_support CONFIGURE_DEPENDS unit/*.c)
list(REMOVE_ITEM unit_support ${unit_tests})

add_library(unit_support STATIC EXCLUDE_FROM_ALL ${unit_support})
target_link_libraries(unit_support PUBLIC cli PkgConfig::CMOCKA)
target_compile_definitions(unit_support PUBLIC TESTS_DIR="${CMAKE_CURRENT_SOURCE_DIR}")

add_custom_target(unit_tests)
foreach(source ${unit_tests})
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} EXCLUDE_FROM_ALL ${source})
  target_link_libraries(${name} PRIVATE unit_support)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
  add_dependencies(unit_tests ${name})
  add_test(NAME ${name} COMMAND ${name})
endforeach()

# The viewer's tests and benchmark get their recordings from this.
add_executable(sample_trace tools/sample_trace.c)
target_link_libraries(sample_trace PRIVATE trace)

# scripts/fuzz builds these by itself. They are named here so that clang-tidy knows their flags.
file(GLOB fuzz_sources CONFIGURE_DEPENDS fuzz/*.c)
add_library(fuzz_sources OBJECT EXCLUDE_FROM_ALL ${fuzz_sources})
target_link_libraries(fuzz_sources PRIVATE unit_support)
add_dependencies(unit_tests fuzz_sources)

add_executable(bench_trace_format EXCLUDE_FROM_ALL ../bench/programs/trace_format.c)
target_link_libraries(bench_trace_format PRIVATE trace)
