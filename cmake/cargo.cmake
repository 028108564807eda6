# The targets that make `shared_library` and `static_library`. Sets `release` to cargo's output directory, and
# for Windows `import_library`, and `blas_dll` if the BLAS is our own.

if(TSKETCH_PREBUILT)
  set(release "${TSKETCH_PREBUILT}")
else()
  find_program(TSKETCH_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
  if(NOT TSKETCH_CARGO)
    message(FATAL_ERROR "tsketch needs Rust: see https://rustup.rs")
  endif()
  set(TSKETCH_RUST_TARGET "$ENV{CARGO_BUILD_TARGET}" CACHE STRING "Cargo's --target, for a cross build")
  set(release "${PROJECT_BINARY_DIR}/cargo/${TSKETCH_RUST_TARGET}/release")
  get_filename_component(release "${release}" ABSOLUTE)
endif()

set(products "${release}/${built}")
set(import_library "")
set(blas_dll "")
if(WIN32)
  # It has one name from Rust's tool chain for Visual C++, and another from that for MinGW.
  set(toolchain "${TSKETCH_RUST_TARGET}")
  if(NOT TSKETCH_PREBUILT AND NOT toolchain)
    execute_process(COMMAND "${TSKETCH_CARGO}" -vV OUTPUT_VARIABLE toolchain)
  endif()
  set(import_library "${release}/libtsketch.dll.a")
  if(toolchain MATCHES "windows-msvc" OR EXISTS "${release}/tsketch.dll.lib")
    set(import_library "${release}/tsketch.dll.lib")
  endif()
  if(NOT TSKETCH_GENERIC_BLAS)
    set(blas_dll "${release}/tsketch_openblas.dll")
  endif()
  list(APPEND products "${import_library}" ${blas_dll})
endif()

if(TSKETCH_PREBUILT)
  add_custom_target(tsketch_cargo)
else()
  set(choices --lib)
  if(TSKETCH_CLI)
    list(APPEND choices --bin tsketch)
  else()
    list(APPEND choices --no-default-features)
  endif()
  if(TSKETCH_GENERIC_BLAS)
    list(APPEND choices --features generic-blas)
  endif()
  if(TSKETCH_RUST_TARGET)
    list(APPEND choices --target "${TSKETCH_RUST_TARGET}")
  endif()
  if(TSKETCH_STATIC)
    list(APPEND products "${release}/libtsketch.a")
  endif()
  set(openblas "${TSKETCH_OPENBLAS}")
  if(private_archive)
    set(openblas "${private_archive}")
  endif()
  # It always runs, since only cargo knows what is stale. Make's flags would name a job server that
  # cargo cannot reach.
  add_custom_target(tsketch_cargo
    COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MFLAGS
            "TSKETCH_BLAS_LIBS=${blas_libs}" "TSKETCH_OPENBLAS=${openblas}"
            "${TSKETCH_CARGO}" build --release --locked --target-dir "${PROJECT_BINARY_DIR}/cargo" ${choices}
    BYPRODUCTS ${products}
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    USES_TERMINAL VERBATIM)
endif()

# Only what is installed is built unasked.
set(when "")
if(TSKETCH_INSTALL)
  set(when ALL)
endif()

add_custom_command(OUTPUT "${shared_library}"
  COMMAND "${CMAKE_COMMAND}" -E copy "${release}/${built}" "${shared_library}"
  DEPENDS "${release}/${built}"
  VERBATIM)
if(blas_dll)
  add_custom_command(OUTPUT "${shared_library}" APPEND
    COMMAND "${CMAKE_COMMAND}" -E copy "${blas_dll}" "${PROJECT_BINARY_DIR}/lib")
endif()
add_custom_target(tsketch_shared ${when} DEPENDS "${shared_library}")
add_dependencies(tsketch_shared tsketch_cargo)

if(TSKETCH_STATIC)
  add_custom_command(OUTPUT "${static_library}"
    COMMAND "${CMAKE_COMMAND}" -E env
            "LD=${CMAKE_LINKER}" "NM=${CMAKE_NM}" "OBJCOPY=${CMAKE_OBJCOPY}" "AR=${CMAKE_AR}"
            bash "${CMAKE_CURRENT_LIST_DIR}/seal.sh" "${static_library}" "${release}/libtsketch.so"
            "${release}/libtsketch.a" ${private_archive}
    DEPENDS "${release}/libtsketch.a" "${CMAKE_CURRENT_LIST_DIR}/seal.sh"
    VERBATIM)
  add_custom_target(tsketch_static ${when} DEPENDS "${static_library}")
  add_dependencies(tsketch_static tsketch_cargo)
endif()
