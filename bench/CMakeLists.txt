# One program per source file, built on request: bench/filter.cpp gives bench_filter.
file(GLOB benchmarks CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS benchmarks)
  cmake_path(GET source STEM name)
  add_executable(bench_${name} EXCLUDE_FROM_ALL ${source})
  asperity_configure(bench_${name} 3)
  target_link_libraries(bench_${name} PRIVATE test_support ${ASPERITY_DEPENDENCIES})
endforeach()

target_include_directories(bench_filters SYSTEM PRIVATE ${ASPERITY_OPENCV_HEADERS})

# A few scans of the gallery serve as a test.
add_test(NAME gallery COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/gallery.py --program $<TARGET_FILE:asperity_command>
                              --cache ${PROJECT_BINARY_DIR}/gallery --seeds 18 "^ball/(real|vibration|stitching|all)/1$"
                              "^(turned|round-inserts)/all/1$" "^back-cut/clean/1$" "^stepover-100/real/(1|2|25)$"
                              "^(side/all|face/scatter|toroidal/vibration)/3" "^(turned-trace/all|toroidal/blade)/2"
                              "^(flat|back-cut|toroidal)/all/4" "^(face-trace|two-stepovers)/all/5" "^toroidal/all/7"
                              "^stepover-100/all/[68]" "^back-cut/(all|real)/12" "^round-inserts/all/10"
                              "^toroidal/vibration/14" "^(one-stepover|stepover-100)/all/11" "^ball/curvature/18")
add_test(NAME false_matches COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/false_matches.py --seeds 2
                                    --program $<TARGET_FILE:asperity_command>)
