find_package(Catch2 2.13 REQUIRED)

# Fixtures and the slow second implementations, shared with the benchmarks. Free of Catch2.
asperity_glob(support_sources support)
asperity_group_by_folder(${support_sources})
add_library(test_support STATIC ${support_sources})
asperity_configure(test_support 2)
target_link_libraries(test_support PUBLIC asperity nlohmann_json::nlohmann_json)
asperity_alone(support/paths.cpp COMPILE_DEFINITIONS ASPERITY_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# The library looks for its helper beside the program.
file(CREATE_LINK ../asperity-datx ${CMAKE_CURRENT_BINARY_DIR}/asperity-datx SYMBOLIC)

# Catch2's macros take several times as long to compile when optimised.
add_library(test_main OBJECT main.cpp)
asperity_configure(test_main 0)
target_link_libraries(test_main PUBLIC Catch2::Catch2)

# One program per folder that holds *_test.cpp files: tests/filters gives test_filters.
file(GLOB suites CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */*_test.cpp)
list(TRANSFORM suites REPLACE "/.*" "")
list(REMOVE_DUPLICATES suites)
foreach(suite IN LISTS suites)
  asperity_glob(suite_sources ${suite})
  add_executable(test_${suite} ${suite_sources})
  asperity_configure(test_${suite} 0)
  add_dependencies(test_${suite} asperity_datx)
  target_link_libraries(test_${suite} PRIVATE test_main test_support asperity_cli ${ASPERITY_DEPENDENCIES} PkgConfig::ASPERITY_HDF5)

  # Cases that need ../shared run apart, so that their skip does not hide the others' verdict.
  set(own_cases "")
  foreach(source IN LISTS suite_sources)
    file(STRINGS ${source} tags REGEX "\\[shared\\]")
    if(tags)
      set(own_cases ~[shared])
      add_test(NAME ${suite}.shared COMMAND test_${suite} [shared])
      set_tests_properties(${suite}.shared PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED: ")
      break()
    endif()
  endforeach()
  add_test(NAME ${suite} COMMAND test_${suite} ${own_cases})
endforeach()

add_test(NAME manual.pages COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/manual/pages_test.py)
set_tests_properties(manual.pages PROPERTIES ENVIRONMENT ASPERITY=$<TARGET_FILE:asperity_command>)

# The C++ of the manual's pages as one program, which runs beside a link to the samples.
set(snippets ${CMAKE_CURRENT_BINARY_DIR}/snippets)
set(program "#include <asperity/evaluate.hpp>\nint main() {\n")
foreach(page analyze filters formats)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ../docs/${page}.md)
  file(READ ../docs/${page}.md text)
  string(REGEX MATCH "```cpp([^`]+)```" block "${text}")
  string(APPEND program "{${CMAKE_MATCH_1}}\n")
endforeach()
file(CONFIGURE OUTPUT ${snippets}/main.cpp CONTENT "${program}}\n" @ONLY)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/samples ${snippets}/samples SYMBOLIC)
add_executable(manual_snippets ${snippets}/main.cpp)
target_link_libraries(manual_snippets PRIVATE asperity)
add_test(NAME manual.snippets COMMAND manual_snippets WORKING_DIRECTORY ${snippets})

add_library(guest SHARED host/guest.cpp)
asperity_configure(guest 0)
target_link_libraries(guest PRIVATE asperity)
add_executable(host host/host.cpp)
asperity_configure(host 0)
target_link_libraries(host PRIVATE guest PkgConfig::ASPERITY_FFTW)
add_test(NAME host COMMAND host ${CMAKE_CURRENT_BINARY_DIR}/host-files)

# scripts/fuzz builds these with Clang; the target gives them their compile commands for the lint.
asperity_glob(fuzz_sources fuzz)
add_library(fuzz_targets OBJECT EXCLUDE_FROM_ALL ${fuzz_sources})
asperity_configure(fuzz_targets 0)
target_link_libraries(fuzz_targets PRIVATE asperity)

# The documented example, here for the warnings and the lint. The test below builds it against an installed copy.
add_executable(example ../docs/example/roughness.cpp)
asperity_configure(example 0)
target_link_libraries(example PRIVATE asperity)
if(ASPERITY_INSTALL AND UNIX)
  add_test(NAME installed COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/installed.sh ${PROJECT_BINARY_DIR})
endif()
