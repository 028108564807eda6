// The algebra of the *L-product, under the `transform` of the options. Include <tsketch.hpp>.

#ifndef TSKETCH_ALGEBRA_HPP
#define TSKETCH_ALGEBRA_HPP

#include "options.hpp"

namespace tsketch {

/// The thin A = Q * R.
template <class T = double> struct Qr {
    Tensor<T> q, r;
};

namespace detail {

inline Axes transposed(const View &a) { return a.axes().with_slice(a.shape()[1], a.shape()[0]); }

/// min(m, n). A negative extent is left for the library to name.
inline std::int64_t thin(const View &a) {
    return std::max<std::int64_t>(0, std::min(a.shape()[0], a.shape()[1]));
}

/// A value that is given must not pass for `TSKETCH_UNSET`.
inline double c_rtol(std::optional<double> rtol) {
    if (rtol && *rtol < 0)
        throw Error(Status::value, "rtol is " + std::to_string(*rtol) + ", but must not be negative");
    return rtol.value_or(TSKETCH_UNSET);
}

}  // namespace detail

/// The element type that holds a result of the algebra without loss.
inline DType result_dtype(DType a, std::optional<DType> b = {}, const Options &options = {}) {
    return DType{detail::compute<tsketch_dtype>(options, tsketch_result_dtype, static_cast<tsketch_dtype>(a),
                                                static_cast<tsketch_dtype>(b.value_or(DType{})))};
}

/// The element type of `forward` and `backward`, which is complex under the DFT.
inline DType transformed_dtype(DType a, const Options &options = {}) {
    return DType{
        detail::compute<tsketch_dtype>(options, tsketch_transformed_dtype, static_cast<tsketch_dtype>(a))};
}

inline void forward_into(const MutableView &out, const View &a, const Options &options = {}) {
    detail::write(out, options, tsketch_forward, a.c());
}

/// Every tube times the transform L.
template <class T = double> Tensor<T> forward(const View &a, const Options &options = {}) {
    return detail::filled<T>(a.axes(), [&](auto out) { forward_into(out, a, options); });
}

inline void backward_into(const MutableView &out, const View &a, const Options &options = {}) {
    detail::write(out, options, tsketch_backward, a.c());
}

/// Every tube times the inverse of L.
template <class T = double> Tensor<T> backward(const View &a, const Options &options = {}) {
    return detail::filled<T>(a.axes(), [&](auto out) { backward_into(out, a, options); });
}

inline void u_matrix_into(const MutableView &out, const View &a, const Options &options = {},
                          std::optional<std::int64_t> tube_axis = {}) {
    detail::write(out, options, tsketch_u_matrix_nd, a.c(), detail::chosen_tube_axis(a.axes(), tube_axis));
}

/// The matrix of the transform `u` for `a`, or for one of several tube axes, of which the first is 0. The
/// algebra takes `u` only in this form.
template <class T = double>
Tensor<T> u_matrix(const View &a, const Options &options = {}, std::optional<std::int64_t> tube_axis = {}) {
    const std::int64_t p = a.axes().tube_extent(detail::chosen_tube_axis(a.axes(), tube_axis));
    return detail::filled<T>({p, p}, [&](auto out) { u_matrix_into(out, a, options, tube_axis); });
}

inline void product_into(const MutableView &out, const View &a, const View &b, const Options &options = {}) {
    detail::write(out, options, tsketch_product, a.c(), b.c());
}

/// A * B, of m x n x p, for A of m x l x p and B of l x n x p.
template <class T = double> Tensor<T> product(const View &a, const View &b, const Options &options = {}) {
    const Axes axes = a.axes().with_slice(a.shape()[0], b.shape()[1]);
    return detail::filled<T>(axes, [&](auto out) { product_into(out, a, b, options); });
}

inline void transpose_into(const MutableView &out, const View &a, const Options &options = {}) {
    detail::write(out, options, tsketch_transpose, a.c());
}

/// The conjugate transpose, of n x m x p.
template <class T = double> Tensor<T> transpose(const View &a, const Options &options = {}) {
    return detail::filled<T>(detail::transposed(a), [&](auto out) { transpose_into(out, a, options); });
}

inline void identity_into(const MutableView &out, const Options &options = {}) {
    detail::write(out, options, tsketch_identity);
}

/// The identity with these axes, whose slices are square.
template <class T = double> Tensor<T> identity(const Axes &axes, const Options &options = {}) {
    return detail::filled<T>(axes, [&](auto out) { identity_into(out, options); });
}

/// The identity of n x n x p.
template <class T = double> Tensor<T> identity(std::int64_t n, std::int64_t p, const Options &options = {}) {
    return identity<T>(Axes{n, n, p}, options);
}

inline void inverse_into(const MutableView &out, const View &a, const Options &options = {}) {
    detail::write(out, options, tsketch_inverse, a.c());
}

/// The inverse of a tensor with square slices. It throws if a transformed slice is singular.
template <class T = double> Tensor<T> inverse(const View &a, const Options &options = {}) {
    return detail::filled<T>(a.axes(), [&](auto out) { inverse_into(out, a, options); });
}

inline void pinv_into(const MutableView &out, const View &a, const Options &options = {},
                      std::optional<double> rtol = {}) {
    detail::write(out, options, tsketch_pinv, a.c(), detail::c_rtol(rtol));
}

/// The pseudo-inverse. Singular values up to `rtol` times the largest count as zero; by default that is
/// max(m, n, p) epsilons.
template <class T = double>
Tensor<T> pinv(const View &a, const Options &options = {}, std::optional<double> rtol = {}) {
    return detail::filled<T>(detail::transposed(a), [&](auto out) { pinv_into(out, a, options, rtol); });
}

inline void qr_into(const OptionalOutput &q, const OptionalOutput &r, const View &a,
                    const Options &options = {}) {
    options.call([&](auto *c_options) { return tsketch_qr(a.c(), c_options, q.c(), r.c()); });
}

/// A = Q * R: m x r x p and r x n x p, with r = min(m, n).
template <class T = double> Qr<T> qr(const View &a, const Options &options = {}) {
    const std::int64_t m = a.shape()[0], n = a.shape()[1], r = detail::thin(a);
    Qr<T> out{Tensor<T>(a.axes().with_slice(m, r)), Tensor<T>(a.axes().with_slice(r, n))};
    qr_into(out.q, out.r, a, options);
    return out;
}

inline void svd_into(const OptionalOutput &u, const OptionalOutput &s, const OptionalOutput &v, const View &a,
                     const Options &options = {}) {
    options.call(
        [&](auto *c_options) { return tsketch_svd(a.c(), c_options->rank, c_options, u.c(), s.c(), v.c()); });
}

/// The t-SVD A = U * S * V^H, with the least of m, n and the options' `rank` as its number of columns.
template <class T = double> Svd<T> svd(const View &a, const Options &options = {}) {
    const std::int64_t most = detail::thin(a), rank = options.c()->rank;
    Svd<T> out = detail::blank_svd<T>(a.axes(), rank == TSKETCH_UNSET ? most : std::min(rank, most));
    svd_into(out.u, out.s, out.v, a, options);
    return out;
}

/// The min(m, n) singular values: the norms of the diagonal tubes of S.
inline std::vector<double> singular_values(const View &a, const Options &options = {}) {
    return detail::values(detail::thin(a), options, tsketch_singular_values, a.c());
}

/// How many singular values exceed `rtol` times the largest; `rtol` is as in `pinv`.
inline std::int64_t tubal_rank(const View &a, const Options &options = {}, std::optional<double> rtol = {}) {
    return detail::compute<std::int64_t>(options, tsketch_tubal_rank, a.c(), detail::c_rtol(rtol));
}

/// The sum of the squared singular values after the first `rank`.
inline double tail_energy(const View &a, std::int64_t rank, const Options &options = {}) {
    return detail::compute<double>(options, tsketch_tail_energy, a.c(), rank);
}

inline Comparison compare(const View &a, const View &approximation, const Options &options = {}) {
    Comparison found{};
    options.call([&](auto *c_options) {
        return tsketch_compare(a.c(), approximation.c(), c_options, &found.rel_error, &found.psnr);
    });
    return found;
}

/// The PSNR in dB, with max |A| as the peak.
inline double psnr(const View &a, const View &approximation, const Options &options = {}) {
    return compare(a, approximation, options).psnr;
}

}  // namespace tsketch

#endif
