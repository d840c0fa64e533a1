include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/asperity)
set(man_page ${PROJECT_BINARY_DIR}/asperity.1)

install(TARGETS asperity_command asperity_datx COMPONENT command)
install(CODE "
  set(program \"$<TARGET_FILE:asperity_command>\")
  set(page \"${man_page}\")
  include(\"${CMAKE_CURRENT_LIST_DIR}/ManPage.cmake\")" COMPONENT command)
install(FILES ${man_page} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1 COMPONENT command)
install(FILES scripts/completion.bash RENAME asperity DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        COMPONENT command)
install(DIRECTORY samples DESTINATION ${CMAKE_INSTALL_DATADIR}/asperity USE_SOURCE_PERMISSIONS COMPONENT command)
install(PROGRAMS scripts/analyze-sharded DESTINATION ${CMAKE_INSTALL_DATADIR}/asperity COMPONENT command)
install(DIRECTORY docs TYPE DOC COMPONENT command)
install(FILES README.md TYPE DOC COMPONENT command)

install(TARGETS asperity EXPORT asperity COMPONENT library INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/asperity TYPE INCLUDE COMPONENT library)
install(EXPORT asperity NAMESPACE asperity:: FILE Targets.cmake DESTINATION ${package_dir} COMPONENT library)
write_basic_package_version_file(asperity-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/asperity-config.cmake cmake/Dependencies.cmake ${PROJECT_BINARY_DIR}/asperity-config-version.cmake
        DESTINATION ${package_dir} COMPONENT library)

# Two Debian packages, so that a lab computer needs no compiler and no headers.
file(STRINGS cmake/debian-libraries.txt debian_libraries)
list(JOIN debian_libraries ", " CPACK_DEBIAN_LIBRARY_PACKAGE_DEPENDS)
string(APPEND CPACK_DEBIAN_LIBRARY_PACKAGE_DEPENDS ", asperity")  # for asperity-datx
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Asperity project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_COMMAND_PACKAGE_NAME asperity)
set(CPACK_DEBIAN_COMMAND_PACKAGE_SECTION science)
set(CPACK_DEBIAN_COMMAND_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_COMMAND_PACKAGE_DEPENDS  # the libraries are those that the command loads only when it needs them
    "fonts-dejavu-core, libpangocairo-1.0-0, libopencv-imgproc406, libxlsxwriter4, libzip4, libhwy1, libtiff6, libssl3")
set(CPACK_DEBIAN_COMMAND_PACKAGE_RECOMMENDS fonts-droid-fallback)
set(CPACK_DEBIAN_COMMAND_DESCRIPTION "The command, its manual and samples.")
set(CPACK_DEBIAN_LIBRARY_PACKAGE_NAME libasperity-dev)
set(CPACK_DEBIAN_LIBRARY_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_LIBRARY_DESCRIPTION "The static library, its headers and its CMake package.")
include(CPack)
