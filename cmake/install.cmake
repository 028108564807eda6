# The install rules. The package files find the others from their own place, so a prefix can be moved.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(stage "${PROJECT_BINARY_DIR}/package")
file(MAKE_DIRECTORY "${stage}")
if(WIN32)
  install(PROGRAMS "${shared_library}" ${blas_dll} TYPE BIN)
  # Both Visual C++ and MinGW find it under this name.
  install(FILES "${import_library}" TYPE LIB RENAME tsketch.lib)
  file(RELATIVE_PATH installed "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_BINDIR}/${versioned}")
else()
  file(CREATE_LINK "${versioned}" "${stage}/${soname}" SYMBOLIC)
  file(CREATE_LINK "${soname}" "${stage}/${built}" SYMBOLIC)
  install(PROGRAMS "${shared_library}" TYPE LIB RENAME "${versioned}")
  install(FILES "${stage}/${soname}" "${stage}/${built}" TYPE LIB)
  set(installed "${versioned}")
endif()
if(TSKETCH_STATIC)
  install(FILES "${static_library}" TYPE LIB)
endif()
install(DIRECTORY "${include_dir}/" TYPE INCLUDE)
install(FILES LICENSE-APACHE LICENSE-MIT licenses/OpenBLAS.txt
        DESTINATION "${CMAKE_INSTALL_DATAROOTDIR}/doc/tsketch")
if(TSKETCH_CLI)
  install(PROGRAMS "${release}/tsketch${CMAKE_EXECUTABLE_SUFFIX}" TYPE BIN)
endif()

file(RELATIVE_PATH lib_to_include "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
list(JOIN static_libs " " private_flags)
configure_file(cmake/tsketch.pc.in "${stage}/tsketch.pc" @ONLY)
install(FILES "${stage}/tsketch.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

set(scope "")
set(shared_library "\${_tsketch_lib}/${installed}")
set(import_library "\${_tsketch_lib}/tsketch.lib")
set(static_library "\${_tsketch_lib}/libtsketch.a")
set(include_dir "\${_tsketch_include}")
configure_file(cmake/targets.cmake.in "${stage}/tsketch-targets.cmake" @ONLY)
configure_file(cmake/tsketch-config.cmake.in "${stage}/tsketch-config.cmake" @ONLY)
write_basic_package_version_file("${stage}/tsketch-config-version.cmake" COMPATIBILITY SameMajorVersion)
install(FILES "${stage}/tsketch-config.cmake" "${stage}/tsketch-config-version.cmake"
              "${stage}/tsketch-targets.cmake"
        DESTINATION "${CMAKE_INSTALL_LIBDIR}/cmake/tsketch")
