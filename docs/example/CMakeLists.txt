cmake_minimum_required(VERSION 3.25)
project(roughness LANGUAGES CXX)

# Use an installed Asperity, or build it from the git repository given with -DASPERITY_GIT_URL=...
if(ASPERITY_GIT_URL)
  include(FetchContent)
  FetchContent_Declare(asperity GIT_REPOSITORY ${ASPERITY_GIT_URL} GIT_TAG main)
  FetchContent_MakeAvailable(asperity)
else()
  find_package(asperity 0.1 REQUIRED)
endif()

add_executable(roughness roughness.cpp)
target_link_libraries(roughness PRIVATE asperity::asperity)
