// One call from the package: its arguments, its name-value options and its progress callback.
#pragma once

#include <exception>
#include <map>

#include "values.hpp"

namespace gateway {

// A command takes its arguments in order, and then calls read_options, which refuses whatever is left over.
class Call {
  public:
    Call(const mxArray *const *first, const mxArray *const *end);
    Call(const Call &) = delete;
    Call &operator=(const Call &) = delete;

    const mxArray *required(const std::string &name);
    tsketch_tensor tensor(const std::string &name) { return to_tensor(name, required(name)); }
    // Null if the argument is [], or if the options have begun.
    const mxArray *optional();
    // Takes an optional argument as the option Rank.
    void optional_rank();
    // `accepted` lists the names of the options, with ", " between them.
    void read_options(const std::string &accepted = "");

    // Null if the option is not given.
    const mxArray *option(const std::string &name) const;
    // The element type that the option Class names, or else `fallback`.
    tsketch_dtype dtype_option(const char *fallback, bool complex) const;
    // Checks the status of a library call that was given `options`, and passes on what its callback threw.
    void finish(tsketch_status status) const;

    tsketch_options options;

  private:
    void apply(const std::string &name, const mxArray *value);
    bool report(double fraction);
    static int32_t on_progress(double fraction, void *call) noexcept;

    const mxArray *const *next_, *const *end_;
    std::map<std::string, const mxArray *> given_;
    const mxArray *callback_ = nullptr;
    std::exception_ptr thrown_;
};

using Results = std::vector<mxArray *>;
using Commands = std::map<std::string, Results (*)(Call &)>;

extern const Commands RESULT_COMMANDS, ALGEBRA_COMMANDS, STREAM_COMMANDS;

} // namespace gateway
