// Shrinkage, completion and robust PCA. Include <tsketch.hpp>.

#ifndef TSKETCH_RECOVERY_HPP
#define TSKETCH_RECOVERY_HPP

#include "algebra.hpp"

namespace tsketch {

/// How `shrink` lowers the singular values of each transformed slice.
class Threshold {
public:
    /// Gets the min(m, n) x p matrix of `slice_values`, and returns the new values.
    using Rule = std::function<Tensor<double>(Tensor<double>)>;

    /// By one amount, or by one for each of the min(m, n) values of a slice.
    Threshold(double amount) : amounts_{amount} {}
    Threshold(std::initializer_list<double> amounts) : amounts_(amounts) {}
    Threshold(std::vector<double> amounts) : amounts_(std::move(amounts)) {}

    template <class Function,
              std::enable_if_t<std::is_invocable_r_v<Tensor<double>, Function &, Tensor<double>>, int> = 0>
    Threshold(Function rule) : rule_(std::move(rule)) {}

    const std::vector<double> &amounts() const noexcept { return amounts_; }
    const Rule &rule() const noexcept { return rule_; }

private:
    std::vector<double> amounts_;
    Rule rule_;
};

namespace detail {

/// The min(m, n) x p values that `write` stores slice after slice, given an array and its length.
template <class Write> Tensor<double> values_of_slices(const View &a, const Options &options, Write write) {
    const std::int64_t rows = thin(a), p = a.shape()[2];
    Tensor<double> by_slice(p, rows), values(rows, p);
    options.call([&](auto *c_options) { return write(c_options, by_slice.data(), rows * p); });
    for (std::int64_t k = 0; k < rows; k++)
        for (std::int64_t t = 0; t < p; t++) values(k, t) = by_slice(t, k);
    return values;
}

}  // namespace detail

/// The singular values of all transformed slices, as min(m, n) x p. Each column falls.
inline Tensor<double> slice_values(const View &a, const Options &options = {}) {
    return detail::values_of_slices(a, options,
                                    [&](auto... rest) { return tsketch_slice_values(a.c(), rest...); });
}

/// Returns the new singular values, in the form of `slice_values`.
inline Tensor<double> shrink_into(const MutableView &out, const View &a, const Threshold &threshold,
                                  const Options &options = {}) {
    const Tensor<double> wanted =
        threshold.rule() ? threshold.rule()(slice_values(a, options)) : Tensor<double>();
    const std::vector<double> &amounts = threshold.amounts();
    return detail::values_of_slices(a, options, [&](auto *c_options, double *values, std::int64_t length) {
        if (threshold.rule())
            return tsketch_replace_values(a.c(), wanted.view().c(), c_options, out.c(), values, length);
        return tsketch_shrink(a.c(), amounts.data(), static_cast<std::int64_t>(amounts.size()), c_options,
                              out.c(), values, length);
    });
}

/// `a` with lower singular values in every transformed slice. For a number, the proximal map of
/// `nuclear_norm`.
template <class T = double>
Tensor<T> shrink(const View &a, const Threshold &threshold, const Options &options = {}) {
    return detail::filled<T>(a.axes(), [&](auto out) { shrink_into(out, a, threshold, options); });
}

/// The sum of the singular values of all transformed slices, over l, for a transform with L^H L = l I.
inline double nuclear_norm(const View &a, const Options &options = {}) {
    return detail::compute<double>(options, tsketch_nuclear_norm, a.c());
}

/// The largest singular value of any transformed slice.
inline double spectral_norm(const View &a, const Options &options = {}) {
    return detail::compute<double>(options, tsketch_spectral_norm, a.c());
}

/// The options that only `complete` and `robust_pca` have. Setters chain, and tsketch.h explains each.
class Recovery {
public:
    Recovery() { check(tsketch_recovery_init(&recovery_, sizeof recovery_)); }

    Recovery &weight(double value) { return set(recovery_.weight, "weight", value); }
    Recovery &max_steps(std::int64_t value) { return set(recovery_.max_steps, "max_steps", value); }
    Recovery &keep_slice_axes(bool value) {
        recovery_.keep_slice_axes = value;
        return *this;
    }

    /// The axes along which neighbours resemble each other. With none, the plain nuclear norm is used.
    Recovery &smooth(const Indexes &axes) {
        std::int64_t bits = 0;
        for (const std::int64_t axis : axes.values()) {
            if (axis < 0 || axis >= TSKETCH_MAX_ORDER)
                throw Error(Status::value,
                            "smooth names axis[" + std::to_string(axis) + "], which no tensor has");
            bits |= std::int64_t{1} << axis;
        }
        recovery_.smooth = bits;
        return *this;
    }

    const tsketch_recovery *c() const noexcept { return &recovery_; }

private:
    /// A value that is given must not pass for `TSKETCH_UNSET`.
    template <class Number> Recovery &set(Number &field, const std::string &name, Number value) {
        if (value < 0)
            throw Error(Status::value, name + " is " + std::to_string(value) + ", but must be above 0");
        field = value;
        return *this;
    }

    tsketch_recovery recovery_;
};

/// How `complete` or `robust_pca` went.
struct RecoveryInfo {
    std::int64_t steps;
    /// False if the solver stopped at `max_steps`, which is no error.
    bool converged;
    /// The relative error on a few observed entries that were held out, if any were.
    std::optional<double> holdout_error;
    /// The smooth axes and the slice axes that were used.
    std::vector<std::int64_t> smooth;
    std::array<std::int64_t, 2> slice_axes;
};

/// `outliers` is empty after `complete`.
template <class T = double> struct Recovered : RecoveryInfo {
    Tensor<T> tensor, outliers;
};

namespace detail {

/// Runs `function`, which takes the options and a `tsketch_recovery_info *`.
template <class Function> RecoveryInfo recover(const Options &options, Function function) {
    const auto found = compute<tsketch_recovery_info>(options, function);
    RecoveryInfo info{found.steps, found.converged != 0, {}, {}, {found.slice_axes[0], found.slice_axes[1]}};
    // This is false for NaN.
    if (found.holdout_error >= 0) info.holdout_error = found.holdout_error;
    for (std::int64_t axis = 0; axis < TSKETCH_MAX_ORDER; axis++)
        if (found.smooth >> axis & 1) info.smooth.push_back(axis);
    return info;
}

}  // namespace detail

inline RecoveryInfo complete_into(const MutableView &out, const View &a, const Options &options = {},
                                  const Recovery &recovery = {}) {
    return detail::recover(options, [&](auto *c_options, auto *info) {
        return tsketch_complete(a.c(), recovery.c(), c_options, out.c(), info);
    });
}

/// Fills the gaps of `a`: its NaNs, or what the option `missing` marks. The transform is `u` by default.
template <class T = double>
Recovered<T> complete(const View &a, const Options &options = {}, const Recovery &recovery = {}) {
    Tensor<T> out(a.axes());
    return {complete_into(out, a, options, recovery), std::move(out), {}};
}

inline RecoveryInfo robust_pca_into(const MutableView &out, const OptionalOutput &outliers, const View &a,
                                    const Options &options = {}, const Recovery &recovery = {}) {
    return detail::recover(options, [&](auto *c_options, auto *info) {
        return tsketch_robust_pca(a.c(), recovery.c(), c_options, out.c(), outliers.c(), info);
    });
}

/// Splits `a` into a tensor and sparse outliers. All else is as in `complete`.
template <class T = double>
Recovered<T> robust_pca(const View &a, const Options &options = {}, const Recovery &recovery = {}) {
    Tensor<T> out(a.axes()), outliers(a.axes());
    return {robust_pca_into(out, outliers, a, options, recovery), std::move(out), std::move(outliers)};
}

}  // namespace tsketch

#endif
