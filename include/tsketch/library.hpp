// Errors, owned handles, and what the library says about itself. Include <tsketch.hpp>.

#ifndef TSKETCH_LIBRARY_HPP
#define TSKETCH_LIBRARY_HPP

#include <cstdint>
#include <filesystem>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "../tsketch.h"

namespace tsketch {

/// The kind of a failure, as `TSKETCH_ERROR_*` explains it.
enum class Status : tsketch_status {
    value = TSKETCH_ERROR_VALUE,
    type = TSKETCH_ERROR_TYPE,
    memory = TSKETCH_ERROR_MEMORY,
    cancelled = TSKETCH_ERROR_CANCELLED,
    io = TSKETCH_ERROR_IO,
    format = TSKETCH_ERROR_FORMAT,
    numerical = TSKETCH_ERROR_NUMERICAL,
    blas = TSKETCH_ERROR_BLAS,
    internal = TSKETCH_ERROR_INTERNAL,
};

class Error : public std::runtime_error {
public:
    Error(Status status, const std::string &message, int os_error = 0)
        : std::runtime_error(message), status_(status), os_error_(os_error) {}

    Status status() const noexcept { return status_; }
    /// The `errno` behind the failure, or 0.
    int os_error() const noexcept { return os_error_; }

private:
    Status status_;
    int os_error_;
};

/// Throws the failure of a C call that this thread has just made.
inline void check(tsketch_status status) {
    if (status != TSKETCH_OK) throw Error(Status{status}, tsketch_last_error(), tsketch_last_os_error());
}

/// An archive in memory.
using Bytes = std::vector<unsigned char>;

inline std::string version() { return tsketch_version(); }

struct BlasInfo {
    std::string name;
    std::string kernel;
    std::int64_t threads;
};

/// The BLAS in use, the kernel that it chose, and the threads of a large call.
inline BlasInfo blas_info() {
    const char *name = nullptr, *kernel = nullptr;
    std::int64_t threads = 0;
    check(tsketch_blas_info(&name, &kernel, &threads));
    return {name, kernel, threads};
}

namespace detail {

struct Free {
    void operator()(tsketch_bytes *bytes) const noexcept { tsketch_bytes_free(bytes); }
    void operator()(tsketch_compact *archive) const noexcept { tsketch_compact_free(archive); }
    void operator()(tsketch_factors *factors) const noexcept { tsketch_factors_free(factors); }
    void operator()(tsketch_passes *passes) const noexcept { tsketch_passes_free(passes); }
    void operator()(tsketch_sketch *sketch) const noexcept { tsketch_sketch_free(sketch); }
};

template <class Handle> using Owned = std::unique_ptr<Handle, Free>;

/// The output of a C function that takes it as its last argument.
template <class Output, class Function, class... Arguments>
Output get(Function function, Arguments... arguments) {
    Output output{};
    check(function(arguments..., &output));
    return output;
}

/// C would read only up to a NUL, and so take other text than was given.
inline const char *c_text(const std::string &text, const char *name) {
    if (text.find('\0') != std::string::npos)
        throw Error(Status::value, std::string(name) + " holds a NUL character");
    return text.c_str();
}

/// Keep the result until the call has returned.
inline std::string c_path(const std::filesystem::path &path) {
#ifdef _WIN32
    const auto text = path.u8string();
#else
    const auto &text = path.native();
#endif
    return c_text({text.begin(), text.end()}, "path");
}

/// A copy of an archive, which is freed.
inline Bytes taken(tsketch_bytes *archive) {
    const Owned<tsketch_bytes> bytes(archive);
    const void *data = nullptr;
    std::size_t size = 0;
    check(tsketch_bytes_view(bytes.get(), &data, &size));
    const auto *first = static_cast<const unsigned char *>(data);
    return Bytes(first, first + size);
}

template <class Function, class Handle> Bytes to_bytes(Function function, Handle *handle) {
    return taken(get<tsketch_bytes *>(function, handle));
}

}  // namespace detail
}  // namespace tsketch

#endif
