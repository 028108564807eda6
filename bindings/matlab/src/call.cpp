#include "call.hpp"

#include <algorithm>
#include <cctype>

namespace gateway {
namespace {

// The options that are not the library's.
constexpr const char *READ_BY_COMMANDS[] = {"Class", "Complex", "File",      "Fill",   "MaxSteps",
                                            "Route", "Rtol",    "SliceAxes", "Smooth", "Weight"};

// As in the library, letter case, _ and - do not matter in a name.
std::string folded(const std::string &name) {
    std::string result;
    for (const unsigned char letter : name) {
        if (letter != '_' && letter != '-') {
            result += static_cast<char>(std::tolower(letter));
        }
    }
    return result;
}

std::string accepted_name(const std::string &name, const std::string &accepted) {
    for (size_t first = 0, end = 0; first < accepted.size(); first = end + 2) {
        end = std::min(accepted.find(',', first), accepted.size());
        const std::string candidate = accepted.substr(first, end - first);
        if (folded(candidate) == folded(name)) {
            return candidate;
        }
    }
    throw Failure{"usage", "'" + name + "' is no option of this call, which takes " + accepted};
}

} // namespace

Call::Call(const mxArray *const *first, const mxArray *const *end, size_t outputs)
    : outputs(outputs), next_(first), end_(end) {
    check(tsketch_options_init(&options, sizeof options));
}

const mxArray *Call::required(const std::string &name) {
    if (next_ == end_) {
        throw Failure{"usage", "too few arguments: " + name + " is missing"};
    }
    return *next_++;
}

const mxArray *Call::optional() {
    if (next_ == end_ || is_text(*next_)) {
        return nullptr;
    }
    const mxArray *value = *next_++;
    return is_unset(value) ? nullptr : value;
}

void Call::optional_as(const std::string &name) {
    if (const mxArray *value = optional()) {
        given_[name] = value;
    }
}

void Call::read_options(const std::string &accepted) {
    const auto positional = given_;
    while (next_ != end_) {
        if (accepted.empty() || !is_text(*next_)) {
            throw Failure{"usage", std::string("too many arguments: a ") + mxGetClassName(*next_) +
                                       " is left over" + (accepted.empty() ? "" : ", and names no option")};
        }
        const std::string name = accepted_name(to_text("an option's name", *next_++), accepted);
        if (positional.count(name)) {
            throw Failure{"usage", name + " is given twice, as an argument and as an option"};
        }
        const mxArray *value = required("the value of " + name);
        given_[name] = is_unset(value) ? nullptr : value;
    }
    for (const auto &[name, value] : given_) {
        if (value) {
            apply(name, value);
        }
    }
    if (options.threads == TSKETCH_UNSET) {
        options.threads = default_threads();
    }
    check(tsketch_options_set_progress(&options, on_progress, this));
}

void Call::arrange(Axes &axes) {
    const size_t transforms =
        std::count_if(std::begin(options.tube_transforms), std::end(options.tube_transforms),
                      [](int32_t transform) { return transform != 0; });
    axes = Axes(fitted(axes.shape, std::max(axes.order(), 2 + transforms)),
                to_slice_axes("SliceAxes", option("SliceAxes")));
    order = axes.order();
    const mxArray *missing = option("Missing");
    all_fields = missing || option("SliceAxes");
    if (missing && mxIsLogical(missing)) {
        mask_ = to_mask("Missing", missing, order);
        check(tsketch_options_set_matrix(&options, "missing", *mask_));
    }
}

Tensor Call::sole_operand(const std::string &accepted) {
    Tensor a = tensor("A");
    read_options(accepted);
    arrange(a.axes);
    return a;
}

void Call::apply(const std::string &name, const mxArray *value) {
    if (std::find(std::begin(READ_BY_COMMANDS), std::end(READ_BY_COMMANDS), name) !=
        std::end(READ_BY_COMMANDS)) {
        return;
    }
    // An array of strings, such as ["dct", "dft"], is a list too.
    if (name == "Transform" && !mxIsCell(value) && mxIsClass(value, "string")) {
        value = evaluate("char", value);
        value = mxGetM(value) > 1 ? evaluate("cellstr", value) : value;
    }
    if (name == "Transform" && mxIsCell(value)) {
        apply_transforms(value);
    } else if (name == "Progress") {
        if (!mxIsClass(value, "function_handle")) {
            wrong_type(name, value, "a function handle");
        }
        callback_ = value;
    } else if (name == "Missing" && !is_text(value) &&
               (mxIsLogical(value) || mxGetNumberOfElements(value) != 1)) {
        // A mask waits for `arrange`.
        if (!mxIsLogical(value)) {
            wrong_type(name, value, "one number, such as NaN, or a logical array");
        }
    } else if (is_text(value) || name == "Method" || name == "Operator") {
        check(tsketch_options_set(&options, name.c_str(), to_text(name, value).c_str()));
    } else if (name == "Transform" || name == "Pilot") {
        const tsketch_tensor matrix = to_matrix(name, value);
        check(tsketch_options_set_matrix(&options, name.c_str(), &matrix));
    } else {
        check(tsketch_options_set(&options, name.c_str(), to_digits(name, value).c_str()));
    }
}

void Call::apply_transforms(const mxArray *list) {
    if (mxIsEmpty(list)) {
        wrong_type("Transform", list, "a name or a matrix for each tube dimension");
    }
    int count = 0;
    for (const mxArray *value : to_list(list)) {
        const std::string name = "Transform{" + std::to_string(++count) + "}";
        if (is_text(value)) {
            check(tsketch_options_add_transform(&options, to_text(name, value).c_str(), nullptr));
        } else {
            const tsketch_tensor matrix = to_matrix(name, value);
            check(tsketch_options_add_transform(&options, "matrix", &matrix));
        }
    }
}

const mxArray *Call::option(const std::string &name) const {
    const auto found = given_.find(name);
    return found == given_.end() ? nullptr : found->second;
}

double Call::number_option(const std::string &name) const {
    const mxArray *given = option(name);
    const double value = given ? to_number(name, given) : TSKETCH_UNSET;
    // The library would take -1 for the default.
    if (given && value < 0) {
        throw Failure{"value", name + " is " + to_digits(name, given) + ", but must be at least 0"};
    }
    return value;
}

tsketch_dtype Call::dtype_option(const char *fallback, bool complex) const {
    const mxArray *name = option("Class");
    return dtype_named("Class", name ? to_text("Class", name) : fallback, complex);
}

tsketch_dtype Call::data_dtype() const {
    const mxArray *complex = option("Complex");
    return dtype_option("double", complex && to_flag("Complex", complex));
}

tsketch_dtype Call::result_dtype(tsketch_dtype a, tsketch_dtype b) const {
    tsketch_dtype dtype = 0;
    check(tsketch_result_dtype(a, b, &options, &dtype));
    return dtype;
}

tsketch_options Call::without_progress() const {
    tsketch_options quiet = options;
    quiet.progress = nullptr;
    return quiet;
}

// Whether to go on. Errors come back as a value; Ctrl-C and exit, which no try block stops, are thrown.
bool Call::report(double fraction) {
    poll_interrupt();
    if (!callback_) {
        return true;
    }
    mxArray *argument = mxCreateDoubleScalar(fraction);
    mxArray *answer = evaluate("tsketch.internal.report", callback_, argument);
    if (!mxIsLogicalScalar(answer)) {
        throw CallbackFailure{answer};
    }
    const bool go_on = mxIsLogicalScalarTrue(answer);
    mxDestroyArray(answer);
    mxDestroyArray(argument);
    return go_on;
}

// Nothing may unwind through the library, so an exception cancels the call and waits here for its end.
int32_t Call::on_progress(double fraction, void *call) noexcept {
    Call &self = *static_cast<Call *>(call);
    try {
        return self.thrown_ || !self.report(fraction);
    } catch (...) {
        self.thrown_ = std::current_exception();
        return 1;
    }
}

void Call::finish(tsketch_status status) const {
    if (thrown_) {
        std::rethrow_exception(thrown_);
    }
    check(status);
}

} // namespace gateway
