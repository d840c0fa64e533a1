# Sets `result` to the C++ sources below the given folders.
function(asperity_glob result)
  list(TRANSFORM ARGN APPEND "/*.cpp" OUTPUT_VARIABLE patterns)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
  set(${result} ${sources} PARENT_SCOPE)
endfunction()

# Gives one of our own targets the headers and the warnings. `level` is how far a release build optimises it.
function(asperity_configure target level)
  set_target_properties(${target} PROPERTIES CXX_STANDARD 20 CXX_EXTENSIONS OFF POSITION_INDEPENDENT_CODE ON
                        VISIBILITY_INLINES_HIDDEN ON COMPILE_WARNING_AS_ERROR ${ASPERITY_WARNINGS_AS_ERRORS}
                        UNITY_BUILD ${ASPERITY_UNITY_BUILD} UNITY_BUILD_MODE GROUP)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/src
                             ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(${target} PRIVATE fmt::fmt)
  if(MSVC)
    target_compile_options(${target} PRIVATE /W4 /utf-8)
    return()
  endif()
  # In a unity build a local name would also shadow the private names of other files.
  set(shadow $<IF:$<AND:$<CXX_COMPILER_ID:GNU>,$<BOOL:${ASPERITY_UNITY_BUILD}>>,-Wshadow=local,-Wshadow>)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wpedantic ${shadow} -Wconversion -Wno-sign-conversion
                         -Wold-style-cast -Wnon-virtual-dtor -Woverloaded-virtual -Wformat=2
                         -Wno-missing-field-initializers -fno-math-errno -fno-semantic-interposition
                         $<$<CONFIG:Release>:-O${level}>)
  if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_LESS 13)
    target_compile_options(${target} PRIVATE -Wno-restrict)  # false alarms inside std::string, GCC bug 105329
  endif()
endfunction()

# Compiles the files of each folder as one, so that headers are parsed and templates are made once.
function(asperity_group_by_folder)
  foreach(source IN LISTS ARGN)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# Keeps a file out of its folder's group. Further arguments are properties of the file.
function(asperity_alone source)
  set_source_files_properties(${source} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON ${ARGN})
endfunction()

# Adds a folder to the library. Further arguments are the libraries whose headers it includes.
function(asperity_layer folder level)
  cmake_path(GET folder FILENAME name)
  asperity_glob(sources ${folder})
  list(FILTER sources EXCLUDE REGEX "/(system/command|io/helper)/")
  asperity_group_by_folder(${sources})
  add_library(asperity_${name} OBJECT ${sources})
  asperity_configure(asperity_${name} ${level})
  target_link_libraries(asperity_${name} PRIVATE ${ARGN})
  target_sources(asperity PRIVATE $<TARGET_OBJECTS:asperity_${name}>)
endfunction()
