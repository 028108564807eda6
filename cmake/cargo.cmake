# The targets that make `shared_library` and `static_library`. Sets `release` to cargo's output directory.

if(TSKETCH_PREBUILT)
  set(release "${TSKETCH_PREBUILT}")
  add_custom_target(tsketch_cargo)
else()
  find_program(TSKETCH_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
  if(NOT TSKETCH_CARGO)
    message(FATAL_ERROR "tsketch needs Rust: see https://rustup.rs")
  endif()
  set(release "${PROJECT_BINARY_DIR}/cargo/release")
  set(choices --lib)
  if(TSKETCH_CLI)
    list(APPEND choices --bin tsketch)
  else()
    list(APPEND choices --no-default-features)
  endif()
  if(TSKETCH_GENERIC_BLAS)
    list(APPEND choices --features generic-blas)
  endif()
  # It always runs, since only cargo knows what is stale. Make's flags would name a job server that
  # cargo cannot reach.
  add_custom_target(tsketch_cargo
    COMMAND "${CMAKE_COMMAND}" -E env --unset=MAKEFLAGS --unset=MFLAGS "TSKETCH_BLAS_LIBS=${blas_libs}"
            "${TSKETCH_CARGO}" build --release --locked --target-dir "${PROJECT_BINARY_DIR}/cargo" ${choices}
    BYPRODUCTS "${release}/libtsketch.so" "${release}/libtsketch.a"
    WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
    USES_TERMINAL VERBATIM)
endif()

add_custom_command(OUTPUT "${shared_library}"
  COMMAND "${CMAKE_COMMAND}" -E copy "${release}/libtsketch.so" "${shared_library}"
  DEPENDS "${release}/libtsketch.so"
  VERBATIM)
add_custom_command(OUTPUT "${static_library}"
  COMMAND "${CMAKE_COMMAND}" -E env
          "LD=${CMAKE_LINKER}" "NM=${CMAKE_NM}" "OBJCOPY=${CMAKE_OBJCOPY}" "AR=${CMAKE_AR}"
          bash "${CMAKE_CURRENT_LIST_DIR}/seal.sh" "${static_library}" "${release}/libtsketch.so"
          "${release}/libtsketch.a" ${private_archive}
  DEPENDS "${release}/libtsketch.a" "${CMAKE_CURRENT_LIST_DIR}/seal.sh"
  VERBATIM)
foreach(kind shared static)
  add_custom_target(tsketch_${kind} DEPENDS "${${kind}_library}")
  add_dependencies(tsketch_${kind} tsketch_cargo)
endforeach()
