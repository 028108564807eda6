# Builds tsketch with cargo, for add_subdirectory and FetchContent, and installs it. See docs/building.md.
cmake_minimum_required(VERSION 3.18...3.31)

file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/Cargo.toml" version LIMIT_COUNT 1 REGEX "^version = ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(tsketch VERSION ${version} LANGUAGES C
        DESCRIPTION "Low-tubal-rank approximation, compression and recovery of tensors")
if(NOT CMAKE_SYSTEM_NAME STREQUAL "Linux")
  message(FATAL_ERROR "tsketch's CMake build is for Linux, not ${CMAKE_SYSTEM_NAME}; use cargo itself")
endif()

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(TSKETCH_GENERIC_BLAS "Link a shared BLAS and LAPACK in place of a private OpenBLAS" OFF)
option(TSKETCH_CLI "Build the tsketch command" ${top_level})
option(TSKETCH_INSTALL "Add tsketch to the install rules" ${top_level})
set(TSKETCH_BLAS_LIBS "" CACHE STRING "The generic BLAS as -L, -l and paths; FindLAPACK's choice if empty")
set(TSKETCH_PREBUILT "" CACHE PATH "A release directory that cargo has filled; cargo is then not run")

# As in build.rs. It changes only if the ABI breaks.
set(soname libtsketch.so.0)
set(shared_library "${PROJECT_BINARY_DIR}/lib/${soname}")
set(static_library "${PROJECT_BINARY_DIR}/lib/libtsketch.a")
set(include_dir "${PROJECT_SOURCE_DIR}/include")
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/lib")

include(cmake/blas.cmake)
include(cmake/cargo.cmake)

set(scope GLOBAL)
configure_file(cmake/targets.cmake.in targets.cmake @ONLY)
include("${PROJECT_BINARY_DIR}/targets.cmake")
add_dependencies(tsketch::tsketch tsketch_shared)
add_dependencies(tsketch::static tsketch_static)

if(TSKETCH_INSTALL)
  set_target_properties(tsketch_shared tsketch_static PROPERTIES EXCLUDE_FROM_ALL FALSE)
  include(cmake/install.cmake)
endif()
