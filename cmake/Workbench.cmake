# The program asperity-serve, which `asperity serve` turns into, with the page bundled into it.
if(PROJECT_IS_TOP_LEVEL AND NOT SKBUILD)
  set(workbench_by_default ON)
endif()
option(ASPERITY_WORKBENCH "Build the workbench, which needs Node, npm and cpp-httplib" ${workbench_by_default})
if(NOT ASPERITY_WORKBENCH)
  return()
endif()

find_program(ASPERITY_NODE node)
find_program(ASPERITY_NPM npm)
pkg_check_modules(ASPERITY_HTTPLIB IMPORTED_TARGET cpp-httplib>=0.11 cpp-httplib<0.15)  # http.cpp extends its Server
if(NOT ASPERITY_NODE OR NOT ASPERITY_NPM OR NOT ASPERITY_HTTPLIB_FOUND)
  message(WARNING "The workbench is left out, since Node, npm or cpp-httplib is missing. "
                  "Run scripts/setup and configure again, or set ASPERITY_WORKBENCH to OFF.")
  return()
endif()

set(web ${PROJECT_SOURCE_DIR}/web)
file(GLOB_RECURSE page_sources CONFIGURE_DEPENDS ${web}/src/*)
add_custom_command(OUTPUT ${PROJECT_BINARY_DIR}/page.cpp
                   COMMAND ${PROJECT_SOURCE_DIR}/scripts/web install
                   COMMAND ${ASPERITY_NODE} ${web}/build.js ${PROJECT_BINARY_DIR}
                   DEPENDS ${page_sources} ${web}/build.js ${web}/package-lock.json ${web}/tsconfig.json
                   COMMENT "Bundling the workbench's page" VERBATIM)

asperity_glob(server_sources src/server src/system/command)
asperity_group_by_folder(${server_sources})
add_executable(asperity_serve ${server_sources} ${PROJECT_BINARY_DIR}/page.cpp)
asperity_configure(asperity_serve 0)
target_link_libraries(asperity_serve PRIVATE asperity nlohmann_json::nlohmann_json PkgConfig::ASPERITY_HTTPLIB)
set_target_properties(asperity_serve PROPERTIES OUTPUT_NAME asperity-serve)
add_dependencies(asperity_serve asperity_datx)
# The rest only passes requests and results on, and would take three times as long to compile.
asperity_alone(src/server/jobs/raster.cpp COMPILE_OPTIONS $<$<CONFIG:Release>:-O2>)

if(ASPERITY_INSTALL)
  install(TARGETS asperity_serve COMPONENT command)
endif()

if(ASPERITY_BUILD_TESTS)
  enable_testing()
  add_test(NAME server COMMAND python3 ${PROJECT_SOURCE_DIR}/tests/server/guards_test.py)
  add_test(NAME web COMMAND ${PROJECT_SOURCE_DIR}/scripts/web test)
  set_tests_properties(server web PROPERTIES ENVIRONMENT ASPERITY=$<TARGET_FILE:asperity_command>)
endif()
