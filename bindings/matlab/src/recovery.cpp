// The commands of shrinkage, completion and robust PCA.
#include <algorithm>

#include "call.hpp"

namespace gateway {
namespace {

const std::string OPTIONS = "Transform, SliceAxes, Threads, Progress";

// The singular values of all transformed slices, in the library's order of the slices. In the user's matrix
// column i belongs to the slice whose linear index is i.
class Values {
  public:
    explicit Values(const Axes &axes)
        : rows_(std::min(axes.m(), axes.n())), places_(rows_ ? axes.places() : Shape()) {
        numbers.resize(rows_ * places_.size());
    }

    void read(const std::string &name, const mxArray *matrix) {
        const auto *first = static_cast<const double *>(to_doubles(name, matrix).data);
        if (size_of(matrix) != size()) {
            wrong_type(name, matrix, describe(size()) + ", as its argument is");
        }
        for (size_t i = 0; i < places_.size(); ++i) {
            std::copy_n(first + places_[i] * rows_, rows_, &numbers[i * rows_]);
        }
    }

    mxArray *to_array() const {
        const Output matrix(size(), TSKETCH_FLOAT64);
        for (size_t i = 0; i < places_.size(); ++i) {
            std::copy_n(&numbers[i * rows_], rows_, matrix.elements<double>() + places_[i] * rows_);
        }
        return matrix.array;
    }

    Shape size() const { return {rows_, static_cast<int64_t>(places_.size())}; }

    std::vector<double> numbers;

  private:
    int64_t rows_;
    Shape places_;
};

Results slice_values(Call &call) {
    const Tensor a = call.sole_operand(OPTIONS);
    Values values(a.axes);
    call.finish(tsketch_slice_values(a, &call.options, values.numbers.data(), values.numbers.size()));
    return {values.to_array()};
}

// With `replaces`, the second argument is what the user's function has made of `slice_values`.
template <bool replaces> Results shrink(Call &call) {
    Tensor a = call.tensor("A");
    const mxArray *rule = call.required("the threshold");
    call.read_options(OPTIONS);
    call.arrange(a.axes);
    const Output x(a.axes, call.result_dtype(a.dtype));
    Values values(a.axes);
    double *const numbers = values.numbers.data();
    const int64_t count = values.numbers.size();
    if (replaces) {
        values.read("the result of the function", rule);
        const std::vector<double> given = values.numbers;
        const tsketch_tensor matrix =
            tsketch_column_major(given.data(), TSKETCH_FLOAT64, values.size()[0], values.size()[1], 1);
        call.finish(tsketch_replace_values(a, &matrix, &call.options, x, numbers, count));
    } else {
        const std::vector<double> thresholds = to_numbers("the threshold", rule);
        call.finish(
            tsketch_shrink(a, thresholds.data(), thresholds.size(), &call.options, x, numbers, count));
    }
    return {x.array, values.to_array()};
}

template <auto measure> Results norm(Call &call) {
    const Tensor a = call.sole_operand(OPTIONS);
    double value = 0;
    call.finish(measure(a, &call.options, &value));
    return {mxCreateDoubleScalar(value)};
}

int64_t smooth_bits(const mxArray *value, size_t order) {
    if (is_text(value)) {
        if (const std::string text = to_text("Smooth", value); text != "none") {
            throw Failure{"value", "Smooth is '" + text + "', but must be dimensions or 'none'"};
        }
        return 0;
    }
    int64_t bits = 0;
    for (const int64_t axis : to_dimensions("Smooth", value, order)) {
        bits |= 1 << axis;
    }
    return bits;
}

tsketch_recovery recovery_options(const Call &call) {
    tsketch_recovery recovery;
    check(tsketch_recovery_init(&recovery, sizeof recovery));
    recovery.keep_slice_axes = call.option("SliceAxes") != nullptr;
    recovery.weight = call.number_option("Weight");
    if (const mxArray *steps = call.option("MaxSteps")) {
        recovery.max_steps = to_count("MaxSteps", steps);
    }
    if (const mxArray *smooth = call.option("Smooth")) {
        recovery.smooth = smooth_bits(smooth, call.order);
    }
    return recovery;
}

template <bool splits> Results recover(Call &call) {
    const std::string own = splits ? "Weight, " : "";
    const Tensor a = call.sole_operand(own + "Missing, Smooth, Tol, MaxSteps, Seed, " + OPTIONS);
    const tsketch_recovery recovery = recovery_options(call);
    const Output x(a.axes, call.result_dtype(a.dtype));
    const Output outliers = splits ? Output(a.axes, x.dtype) : Output({0, 0}, TSKETCH_FLOAT64);
    tsketch_recovery_info info;
    call.finish(splits ? tsketch_robust_pca(a, &recovery, &call.options, x, outliers, &info)
                       : tsketch_complete(a, &recovery, &call.options, x, &info));
    Shape smooth;
    for (size_t axis = 0; axis < a.axes.order(); ++axis) {
        if (info.smooth >> axis & 1) {
            smooth.push_back(axis);
        }
    }
    return {new_struct({
        {"tensor", x.array},
        {"outliers", outliers.array},
        {"steps", new_row({info.steps})},
        {"converged", mxCreateLogicalScalar(info.converged != 0)},
        {"holdoutError", mxCreateDoubleScalar(info.holdout_error)},
        {"smooth", new_dimensions(smooth)},
        {"sliceAxes", new_dimensions({info.slice_axes[0], info.slice_axes[1]})},
    })};
}

} // namespace

const Commands RECOVERY_COMMANDS = {
    {"sliceValues", slice_values},
    {"shrink", shrink<false>},
    {"replaceValues", shrink<true>},
    {"nuclearNorm", norm<tsketch_nuclear_norm>},
    {"spectralNorm", norm<tsketch_spectral_norm>},
    {"complete", recover<false>},
    {"robustPca", recover<true>},
};

} // namespace gateway
