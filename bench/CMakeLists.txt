# One program per source file, built on request: bench/filter.cpp gives bench_filter.
file(GLOB benchmarks CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS benchmarks)
  cmake_path(GET source STEM name)
  add_executable(bench_${name} EXCLUDE_FROM_ALL ${source})
  asperity_configure(bench_${name})
  target_link_libraries(bench_${name} PRIVATE test_support)
endforeach()

# A peer, which the product does not need. Debian ships its CMake package only with all modules, so it is linked by name.
target_include_directories(bench_filters SYSTEM PRIVATE /usr/include/opencv4)
target_link_libraries(bench_filters PRIVATE opencv_imgproc opencv_core)
