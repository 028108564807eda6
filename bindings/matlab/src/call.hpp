// One call from the package: its arguments, its name-value options and its progress callback.
#pragma once

#include <exception>
#include <map>
#include <optional>

#include "values.hpp"

namespace gateway {

// A command takes its arguments in order, and then calls read_options, which refuses whatever is left over.
class Call {
  public:
    Call(const mxArray *const *first, const mxArray *const *end, size_t outputs);
    Call(const Call &) = delete;
    Call &operator=(const Call &) = delete;

    const mxArray *required(const std::string &name);
    Tensor tensor(const std::string &name) { return to_tensor(name, required(name)); }
    // Null if the argument is [], or if the options have begun.
    const mxArray *optional();
    // Takes an optional argument as the option `name`.
    void optional_as(const std::string &name);
    // `accepted` lists the names of the options, with ", " between them.
    void read_options(const std::string &accepted = "");
    // Gives `axes` the SliceAxes, and the trailing extents of 1 that those or a list of transforms speak of.
    // A mask in Missing gets those extents too.
    void arrange(Axes &axes);
    // All three steps, for a command whose only argument is the array A.
    Tensor sole_operand(const std::string &accepted);

    // Null if the option is not given.
    const mxArray *option(const std::string &name) const;
    // An option that cannot be negative, or else TSKETCH_UNSET.
    double number_option(const std::string &name) const;
    // The element type that the option Class names, or else `fallback`.
    tsketch_dtype dtype_option(const char *fallback, bool complex) const;
    // The element type that the options Class and Complex describe.
    tsketch_dtype data_dtype() const;
    // The element type of what the algebra makes from operands of these types.
    tsketch_dtype result_dtype(tsketch_dtype a, tsketch_dtype b = 0) const;
    // For a first step: the user's callback is to see one run from 0 to 1, that of the work which follows.
    tsketch_options without_progress() const;
    // Checks the status of a library call that was given `options`, and passes on what its callback threw.
    void finish(tsketch_status status) const;

    tsketch_options options;
    // How many outputs the caller asks for.
    const size_t outputs;
    // The order of the tensor that was arranged, or of the object at work; 0 if it is not known.
    size_t order = 0;
    // Whether a result gets the fields sliceAxes and missing even where it could do without them.
    bool all_fields = false;

  private:
    void apply(const std::string &name, const mxArray *value);
    void apply_transforms(const mxArray *list);
    bool report(double fraction);
    static int32_t on_progress(double fraction, void *call) noexcept;

    const mxArray *const *next_, *const *end_;
    std::map<std::string, const mxArray *> given_;
    // The options point into it.
    std::optional<Tensor> mask_;
    const mxArray *callback_ = nullptr;
    std::exception_ptr thrown_;
};

using Results = std::vector<mxArray *>;
using Commands = std::map<std::string, Results (*)(Call &)>;

extern const Commands RESULT_COMMANDS, ALGEBRA_COMMANDS, STREAM_COMMANDS, COMPACT_COMMANDS, RECOVERY_COMMANDS;

} // namespace gateway
