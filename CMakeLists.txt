cmake_minimum_required(VERSION 3.25)
project(asperity VERSION 0.1.0 DESCRIPTION "Surface metrology and machining simulation" LANGUAGES CXX)

option(ASPERITY_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(ASPERITY_INSTALL "Add the install and package rules" ${PROJECT_IS_TOP_LEVEL})
option(ASPERITY_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

include(cmake/Dependencies.cmake)
include(cmake/Targets.cmake)

asperity_glob(library_sources core filters params registration
              src/system src/io src/evaluation src/machining src/comparison src/models src/prediction
              src/optimize src/report src/workflows)
list(FILTER library_sources EXCLUDE REGEX /system/command/)
add_library(asperity STATIC ${library_sources})
add_library(asperity::asperity ALIAS asperity)
asperity_configure(asperity)
target_include_directories(asperity PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(asperity PUBLIC cxx_std_20)
set_source_files_properties(core/version.cpp PROPERTIES COMPILE_DEFINITIONS ASPERITY_VERSION="${PROJECT_VERSION}")

# Objects, not an archive: each command registers itself, so nothing refers to its file.
asperity_glob(cli_sources src/cli src/system/command)
list(FILTER cli_sources EXCLUDE REGEX "/main\\.cpp$")
add_library(asperity_cli OBJECT ${cli_sources})
asperity_configure(asperity_cli)
target_link_libraries(asperity_cli PUBLIC asperity)

add_executable(asperity_command src/cli/main.cpp)
asperity_configure(asperity_command)
target_link_libraries(asperity_command PRIVATE asperity_cli)
set_target_properties(asperity_command PROPERTIES OUTPUT_NAME asperity)

if(ASPERITY_INSTALL)
  include(cmake/Install.cmake)
endif()

if(ASPERITY_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
