// The options of a call, and the bridge that carries a callback's exception past C. Include <tsketch.hpp>.

#ifndef TSKETCH_OPTIONS_HPP
#define TSKETCH_OPTIONS_HPP

#include <exception>
#include <functional>
#include <locale>
#include <sstream>

#include "tensor.hpp"

namespace tsketch {

enum class Method : std::int32_t {
    automatic = TSKETCH_METHOD_AUTO,
    two_sided = TSKETCH_METHOD_TWO_SIDED,
    t_svd = TSKETCH_METHOD_T_SVD,
    rt_svd = TSKETCH_METHOD_RT_SVD,
    t_sketch = TSKETCH_METHOD_T_SKETCH,
};

enum class Transform : std::int32_t {
    dct = TSKETCH_TRANSFORM_DCT,
    dft = TSKETCH_TRANSFORM_DFT,
    u = TSKETCH_TRANSFORM_U,
    matrix = TSKETCH_TRANSFORM_MATRIX,
    /// What a result with several tube axes says. It is no value to pass.
    per_axis = TSKETCH_TRANSFORM_PER_AXIS,
};

enum class Operator : std::int32_t {
    gaussian = TSKETCH_OPERATOR_GAUSSIAN,
    srht = TSKETCH_OPERATOR_SRHT,
    count = TSKETCH_OPERATOR_COUNT,
    sparse_sign = TSKETCH_OPERATOR_SPARSE_SIGN,
};

enum class Pilot : std::int32_t {
    first = TSKETCH_PILOT_FIRST,
    mean = TSKETCH_PILOT_MEAN,
    none = TSKETCH_PILOT_NONE,
};

/// The transform of one tube axis: a `Transform`, or a matrix, which is kept if it is a `Tensor`.
class TubeTransform {
public:
    TubeTransform(Transform kind) : kind_(kind) {}
    /// Only `Factors::from_parts` takes a matrix of the `kind` u.
    template <class Matrix, std::enable_if_t<std::is_constructible_v<detail::Kept, Matrix>, int> = 0>
    TubeTransform(Matrix matrix, Transform kind = Transform::matrix)
        : kind_(kind), matrix_(std::move(matrix)) {}

    Transform kind() const noexcept { return kind_; }
    /// The matrix, whose `dtype` is 0 if there is none.
    tsketch_tensor c() const noexcept { return matrix_ ? *matrix_->c() : tsketch_tensor{}; }

private:
    Transform kind_;
    std::optional<detail::Kept> matrix_;
};

/// Setters chain: `Options().tol(1e-3).transform(Transform::dft)`. A number out of range throws at once.
class Options {
public:
    Options() { check(tsketch_options_init(&options_, sizeof options_)); }

    Options &rank(std::int64_t value) { return set("rank", std::to_string(value)); }
    Options &core_size(std::int64_t value) { return set("core_size", std::to_string(value)); }
    Options &oversample(std::int64_t value) { return set("oversample", std::to_string(value)); }
    Options &power_iters(std::int64_t value) { return set("power_iters", std::to_string(value)); }
    Options &threads(std::int64_t value) { return set("threads", std::to_string(value)); }
    Options &seed(std::uint64_t value) { return set("seed", std::to_string(value)); }
    Options &safeguard(bool value) { return set("safeguard", value ? "true" : "false"); }
    Options &method(Method value) { return choose(options_.method, value); }
    Options &operator_kind(Operator value) { return choose(options_.operator_kind, value); }

    Options &tol(double value) {
        std::ostringstream text;
        text.imbue(std::locale::classic());
        text.precision(std::numeric_limits<double>::max_digits10);
        text << value;
        return set("tol", text.str());
    }

    Options &transform(Transform value) {
        if (value != Transform::matrix) options_.transform_matrix = {};
        return choose(options_.transform, value);
    }

    /// One transform for each tube axis: `transform({Transform::dft, matrix})`.
    Options &transform(std::vector<TubeTransform> each) {
        constexpr const char *names[] = {"dct", "dft", "u", "matrix"};
        tsketch_options changed = options_;
        // Under any other transform, the first one that is added starts a new list.
        changed.transform = 0;
        if (each.empty())
            throw Error(Status::value, "transform has no entries, but needs one for each tube axis");
        for (const TubeTransform &one : each) {
            const std::size_t k = static_cast<std::size_t>(one.kind()) - 1;
            const tsketch_tensor matrix = one.c();
            check(tsketch_options_add_transform(&changed, k < std::size(names) ? names[k] : "per-axis",
                                                matrix.dtype ? &matrix : nullptr));
        }
        options_ = changed;
        tubes_ = std::move(each);
        return *this;
    }

    Options &pilot(Pilot value) {
        options_.pilot_matrix = {};
        return choose(options_.pilot, value);
    }

    /// The memory of a view must outlive the use of the options.
    Options &transform(const View &matrix) { return set_matrix("transform", transform_, matrix); }
    Options &pilot(const View &matrix) { return set_matrix("pilot", pilot_, matrix); }

    /// The options keep a tensor.
    template <class T> Options &transform(Tensor<T> matrix) {
        return set_matrix("transform", transform_, std::move(matrix));
    }
    template <class T> Options &pilot(Tensor<T> matrix) {
        return set_matrix("pilot", pilot_, std::move(matrix));
    }

    /// The gaps are the entries with this value, which may be NaN.
    Options &missing(double value) {
        missing(std::nullopt);
        options_.missing = TSKETCH_MISSING_VALUE;
        options_.missing_value = value;
        return *this;
    }

    /// The gaps are where a mask of bool is true. As with a matrix, only a `Tensor` is kept.
    Options &missing(detail::Kept mask) { return set_matrix("missing", missing_, std::move(mask)); }
    Options &missing(std::nullopt_t) { return set("missing", "none"); }

    /// For `Factors::reconstruct`: the values of the factors at the gaps, in place of NaN.
    Options &fill(bool value) {
        fill_ = value;
        return *this;
    }
    bool fills() const noexcept { return fill_; }

    /// Sets an option from text, such as ("method", "two-sided").
    Options &set(const std::string &name, const std::string &value) {
        check(tsketch_options_set(&options_, detail::c_text(name, "name"), detail::c_text(value, "value")));
        return *this;
    }

    /// `callback` gets the fraction done, on the caller's thread. It returns nothing, or false to cancel.
    /// If it throws, the call stops and passes the exception on. `nullptr` removes it.
    template <class Callback> Options &progress(Callback callback) {
        if constexpr (std::is_constructible_v<decltype(progress_), Callback>) {
            progress_ = std::move(callback);
        } else if (std::function<void(double)> report = std::move(callback)) {
            progress_ = [report](double fraction) {
                report(fraction);
                return true;
            };
        } else {
            progress_ = nullptr;
        }
        return *this;
    }

    /// The options for a C call, without the progress callback.
    const tsketch_options *c() const noexcept { return &options_; }

    /// Runs `function`, which takes a `const tsketch_options *` with the callback and returns a status.
    template <class Function> void call(Function function) const {
        Watcher watcher{progress_, nullptr};
        tsketch_options options = options_;
        if (progress_) check(tsketch_options_set_progress(&options, Watcher::report, &watcher));
        const tsketch_status status = function(&options);
        if (watcher.thrown) std::rethrow_exception(watcher.thrown);
        check(status);
    }

private:
    struct Watcher {
        const std::function<bool(double)> &progress;
        std::exception_ptr thrown;

        static std::int32_t report(double fraction, void *data) noexcept {
            Watcher &watcher = *static_cast<Watcher *>(data);
            try {
                return !watcher.progress(fraction);
            } catch (...) {
                watcher.thrown = std::current_exception();
                return 1;
            }
        }
    };

    template <class Enum> Options &choose(std::int32_t &field, Enum value) {
        field = static_cast<std::int32_t>(value);
        return *this;
    }

    Options &set_matrix(const char *name, std::optional<detail::Kept> &place, detail::Kept matrix) {
        check(tsketch_options_set_matrix(&options_, name, matrix.c()));
        place = std::move(matrix);
        return *this;
    }

    tsketch_options options_;
    std::function<bool(double)> progress_;
    std::optional<detail::Kept> transform_, pilot_, missing_;
    std::vector<TubeTransform> tubes_;
    bool fill_ = false;
};

namespace detail {

/// The output of a C function whose last two arguments are the options and that output.
template <class Output, class Function, class... Arguments>
Output compute(const Options &options, Function function, Arguments... arguments) {
    Output output{};
    options.call([&](auto *c_options) { return function(arguments..., c_options, &output); });
    return output;
}

/// Runs a C function whose last two arguments are the options and the tensor `out`.
template <class Function, class... Arguments>
void write(const MutableView &out, const Options &options, Function function, Arguments... arguments) {
    options.call([&](auto *c_options) { return function(arguments..., c_options, out.c()); });
}

/// Runs a C function whose last three arguments are the options, an array and its length.
template <class Function, class Subject>
std::vector<double> values(std::int64_t length, const Options &options, Function function, Subject subject) {
    std::vector<double> out(static_cast<std::size_t>(length));
    options.call([&](auto *c_options) { return function(subject, c_options, out.data(), length); });
    return out;
}

/// The tube axis that a call is about. It need not be named if there is only one.
inline std::int64_t chosen_tube_axis(const Axes &axes, std::optional<std::int64_t> tube_axis) {
    if (!tube_axis && axes.order() > 3)
        throw Error(Status::value, axes.text() + " has several tube axes, so tube_axis must name one");
    return tube_axis.value_or(0);
}

/// Matches a floating-point rank, which is likely a tolerance and would be cut to a whole number.
template <class T> using IfFloating = std::enable_if_t<std::is_floating_point_v<T>, int>;

}  // namespace detail
}  // namespace tsketch

#endif
