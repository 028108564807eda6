# Chooses the BLAS. Sets `blas_libs` for cargo, `private_archive` for what goes inside the static library,
# and `static_libs` for what a user of that library must link.

set(blas_libs "")
set(private_archive "")
if(TSKETCH_GENERIC_BLAS)
  separate_arguments(static_libs UNIX_COMMAND "${TSKETCH_BLAS_LIBS}")
  if(NOT static_libs)
    set(BLA_SIZEOF_INTEGER 4)
    find_package(LAPACK REQUIRED)
    set(static_libs ${LAPACK_LIBRARIES})
    list(FILTER static_libs INCLUDE REGEX "^(/|-l|-L)")
  endif()
  list(JOIN static_libs " " blas_libs)
else()
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(TSKETCH_OPENBLAS QUIET openblas)
  find_library(TSKETCH_OPENBLAS_ARCHIVE libopenblas.a HINTS ${TSKETCH_OPENBLAS_LIBRARY_DIRS})
  find_program(TSKETCH_GFORTRAN gfortran)
  if(NOT TSKETCH_OPENBLAS_FOUND OR NOT TSKETCH_OPENBLAS_ARCHIVE OR NOT TSKETCH_GFORTRAN)
    message(FATAL_ERROR "tsketch needs libopenblas.a and gfortran. On Debian or Ubuntu, install "
                        "libopenblas-dev and gfortran; or set TSKETCH_GENERIC_BLAS=ON")
  endif()
  set(private_archive "${TSKETCH_OPENBLAS_ARCHIVE}")

  # The Fortran runtime lies in the compiler's own directory, and needs libquadmath on some processors.
  execute_process(COMMAND "${TSKETCH_GFORTRAN}" -print-libgcc-file-name OUTPUT_VARIABLE runtime)
  get_filename_component(runtime "${runtime}" DIRECTORY)
  set(static_libs "-L${runtime}" -lgfortran)
  if(EXISTS "${runtime}/libquadmath.a")
    list(APPEND static_libs -lquadmath)
  endif()
endif()
list(APPEND static_libs -lpthread -ldl -lm)
