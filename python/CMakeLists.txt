find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(asperity_python NB_SUPPRESS_WARNINGS NOMINSIZE binding.cpp)
asperity_configure(asperity_python 1)
target_link_libraries(asperity_python PRIVATE asperity)
target_link_options(asperity_python PRIVATE LINKER:--exclude-libs,ALL)  # so that no other module sees our symbols
set_target_properties(asperity_python PROPERTIES OUTPUT_NAME _core)

# The library finds its helper programs and fonts beside itself.
install(TARGETS asperity_python asperity_command asperity_datx DESTINATION asperity COMPONENT python)
if(TARGET asperity_serve)
  install(TARGETS asperity_serve DESTINATION asperity COMPONENT python)
endif()
foreach(face DejaVuSans DejaVuSans-Bold)
  find_file(ASPERITY_FONT_${face} ${face}.ttf PATHS /usr/share/fonts PATH_SUFFIXES truetype/dejavu dejavu REQUIRED)
  install(FILES ${ASPERITY_FONT_${face}} DESTINATION asperity COMPONENT python)
endforeach()
