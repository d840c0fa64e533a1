cmake_minimum_required(VERSION 3.25)
project(asperity VERSION 0.2.0 DESCRIPTION "Surface metrology and machining simulation" LANGUAGES CXX)

option(ASPERITY_BUILD_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(ASPERITY_INSTALL "Add the install and package rules" ${PROJECT_IS_TOP_LEVEL})
option(ASPERITY_WARNINGS_AS_ERRORS "Fail on compiler warnings" OFF)
option(ASPERITY_UNITY_BUILD "Compile the files of a folder together: a quicker first build, but slower edits" ON)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/BuildDependencies.cmake)
include(cmake/Targets.cmake)

add_library(asperity STATIC)
add_library(asperity::asperity ALIAS asperity)
target_include_directories(asperity PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(asperity PUBLIC cxx_std_20)
target_link_libraries(asperity PRIVATE ${ASPERITY_DEPENDENCIES})

# The layers, lowest first, each with the libraries that it may use beside fmt. scripts/lint checks their order.
asperity_layer(src/system 2)
asperity_layer(core 3 Boost::headers Eigen3::Eigen FastFloat::fast_float TBB::tbb PkgConfig::ASPERITY_FFTW
               PkgConfig::ASPERITY_HWY)
asperity_layer(filters 3)
asperity_layer(params 3)
asperity_layer(registration 3 Eigen3::Eigen nanoflann::nanoflann)
asperity_layer(src/io 2 Eigen3::Eigen FastFloat::fast_float nlohmann_json::nlohmann_json OpenSSL::Crypto pugixml::pugixml TIFF::TIFF
               tomlplusplus::tomlplusplus ZLIB::ZLIB PkgConfig::ASPERITY_ZIP)
asperity_layer(src/evaluation 2)
asperity_layer(src/machining 2)
asperity_layer(src/comparison 2)
asperity_layer(src/models 2 Eigen3::Eigen nlohmann_json::nlohmann_json)
asperity_layer(src/prediction 1)
asperity_layer(src/optimize 1)
asperity_layer(src/report 1 ZLIB::ZLIB PkgConfig::ASPERITY_CAIRO PkgConfig::ASPERITY_PANGO PkgConfig::ASPERITY_XLSXWRITER)
asperity_layer(src/workflows 1 nlohmann_json::nlohmann_json)

set(helper_folder $<IF:$<BOOL:${ASPERITY_INSTALL}>,${CMAKE_INSTALL_FULL_BINDIR},${PROJECT_BINARY_DIR}>)
asperity_alone(src/system/helper_program.cpp COMPILE_DEFINITIONS ASPERITY_HELPER_FOLDER="${helper_folder}")
asperity_alone(core/regions.cpp COMPILE_OPTIONS -isystem${ASPERITY_OPENCV_HEADERS})
asperity_alone(core/version.cpp COMPILE_DEFINITIONS ASPERITY_VERSION="${PROJECT_VERSION}")
asperity_alone(core/vector_kernels.cpp)  # includes itself once for each instruction set

asperity_glob(helper_sources src/io/helper)
add_executable(asperity_datx ${helper_sources})
asperity_configure(asperity_datx 1)
target_link_libraries(asperity_datx PRIVATE asperity PkgConfig::ASPERITY_HDF5 PkgConfig::ASPERITY_FREEXL)
set_target_properties(asperity_datx PROPERTIES OUTPUT_NAME asperity-datx RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Objects, not an archive: each command registers itself, so nothing refers to its file.
asperity_glob(cli_sources src/cli src/system/command)
list(FILTER cli_sources EXCLUDE REGEX "/main\\.cpp$")
asperity_group_by_folder(${cli_sources})
add_library(asperity_cli OBJECT ${cli_sources})
asperity_configure(asperity_cli 1)
target_link_libraries(asperity_cli PUBLIC asperity PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)

add_executable(asperity_command src/cli/main.cpp)
asperity_configure(asperity_command 1)
target_link_libraries(asperity_command PRIVATE asperity_cli)
set_target_properties(asperity_command PROPERTIES OUTPUT_NAME asperity)
add_dependencies(asperity_command asperity_datx)

# The wheel renames the libraries that it bundles, so there the command loads them as usual.
if(CMAKE_SYSTEM_NAME STREQUAL Linux AND CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64 AND CMAKE_READELF AND NOT SKBUILD)
  set(lazy ${ASPERITY_PANGO_LINK_LIBRARIES} ${ASPERITY_FONTCONFIG_LINK_LIBRARIES} ${ASPERITY_OPENCV_IMGPROC}
           ${ASPERITY_OPENCV_CORE} ${ASPERITY_XLSXWRITER_LINK_LIBRARIES} ${ASPERITY_ZIP_LINK_LIBRARIES}
           ${ASPERITY_HWY_LINK_LIBRARIES} ${TIFF_LIBRARIES} ${OPENSSL_CRYPTO_LIBRARY})
  add_custom_command(OUTPUT lazy_stubs.cpp DEPENDS asperity cmake/LazyLibraries.cmake VERBATIM
                     COMMAND ${CMAKE_COMMAND} -Dsource=lazy_stubs.cpp -Darchive=$<TARGET_FILE:asperity>
                     "-Dlibraries=${lazy}" -Dnm=${CMAKE_NM} -Dreadelf=${CMAKE_READELF}
                     -P ${PROJECT_SOURCE_DIR}/cmake/LazyLibraries.cmake)
  target_sources(asperity_command PRIVATE ${PROJECT_BINARY_DIR}/lazy_stubs.cpp)
  target_link_options(asperity_command PRIVATE LINKER:--as-needed)
endif()

include(cmake/Workbench.cmake)

add_custom_target(asperity_programs)
add_dependencies(asperity_programs asperity_command)
if(TARGET asperity_serve)
  add_dependencies(asperity_programs asperity_serve)
endif()

if(SKBUILD)
  add_subdirectory(python)
endif()

if(ASPERITY_INSTALL)
  include(cmake/Install.cmake)
endif()

if(ASPERITY_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()
