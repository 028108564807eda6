// The approximation, and what can be done with it. Include <tsketch.hpp>.

#ifndef TSKETCH_FACTORS_HPP
#define TSKETCH_FACTORS_HPP

#include "options.hpp"

namespace tsketch {

/// A transformed slice as Q C P^H: m x r, r x r and n x r.
template <class T = double> struct Slice {
    Tensor<T> q, c, p;
};

/// An approximation Â. It never changes, so copies share it and any thread may use it.
class Factors {
public:
    /// Takes over a handle of the C ABI.
    explicit Factors(tsketch_factors *handle) : handle_(handle, detail::Free{}) {}

    static Factors load(const std::filesystem::path &path) {
        return Factors(detail::get<tsketch_factors *>(tsketch_factors_load, detail::c_path(path).c_str()));
    }

    static Factors from_bytes(const void *data, std::size_t size) {
        return Factors(detail::get<tsketch_factors *>(tsketch_factors_from_bytes, data, size));
    }
    static Factors from_bytes(const Bytes &bytes) { return from_bytes(bytes.data(), bytes.size()); }

    /// Makes a result again from the transform of each tube axis and Q, C and P of each slice, and checks
    /// them.
    static Factors from_parts(const tsketch_info &info, const Axes &axes,
                              const std::vector<TubeTransform> &transforms,
                              const std::vector<std::array<View, 3>> &slices, const Options &options = {}) {
        if (static_cast<std::int64_t>(slices.size()) != axes.shape()[2])
            throw Error(Status::value, "there are factors for " + std::to_string(slices.size()) +
                                           " slices, but the shape has " + std::to_string(axes.shape()[2]));
        if (transforms.size() != axes.order() - 2)
            throw Error(Status::value, "there are transforms for " + std::to_string(transforms.size()) +
                                           " tube axes, but the shape has " +
                                           std::to_string(axes.order() - 2));
        std::vector<std::int32_t> kinds;
        std::vector<tsketch_tensor> matrices, parts;
        for (const TubeTransform &each : transforms) {
            kinds.push_back(static_cast<std::int32_t>(each.kind()));
            matrices.push_back(each.c());
        }
        for (const auto &slice : slices)
            for (const View &part : slice) parts.push_back(*part.c());
        return Factors(detail::compute<tsketch_factors *>(options, tsketch_factors_from_parts_nd, &info,
                                                          axes.c(), kinds.data(), matrices.data(),
                                                          parts.data()));
    }

    /// The same for m x n x p, with the shape and the transform of `info`.
    static Factors from_parts(const tsketch_info &info, const std::vector<std::array<View, 3>> &slices,
                              const std::optional<View> &transform_matrix = {}, const Options &options = {}) {
        const Transform kind{info.transform};
        const TubeTransform only = transform_matrix ? TubeTransform(*transform_matrix, kind) : kind;
        return from_parts(info, Axes(info.shape), {only}, slices, options);
    }

    const tsketch_factors *c() const noexcept { return handle_.get(); }

    /// All that the accessors below give; tsketch.h explains each field.
    tsketch_info info() const { return detail::get<tsketch_info>(tsketch_factors_info, c()); }

    Axes axes() const { return Axes(detail::get<tsketch_axes>(tsketch_factors_axes, c())); }
    Shape shape() const { return axes().shape(); }
    std::int64_t max_rank() const { return info().max_rank; }
    std::int64_t stored() const { return info().stored; }
    double rel_error() const { return info().rel_error; }
    double norm() const { return info().norm; }
    bool estimated() const { return info().estimated != 0; }
    Transform transform() const { return Transform{info().transform}; }
    DType dtype() const { return DType{info().dtype}; }
    DType source_dtype() const { return DType{info().source_dtype}; }
    DType factor_dtype() const { return DType{info().factor_dtype}; }

    /// The transform of one tube axis, of which the first is 0.
    Transform tube_transform(std::int64_t tube_axis) const {
        std::int32_t kind = 0;
        check(tsketch_factors_tube_transform(c(), tube_axis, &kind, nullptr, nullptr));
        return Transform{kind};
    }

    /// The rank of each transformed slice, in C order of the tube axes.
    std::vector<std::int64_t> ranks() const {
        const std::int64_t p = shape()[2];
        std::vector<std::int64_t> values(static_cast<std::size_t>(p));
        check(tsketch_factors_ranks(c(), values.data(), p));
        return values;
    }

    /// How many gaps the tensor had.
    std::int64_t missing_count() const {
        std::int64_t count = 0;
        check(tsketch_factors_missing(c(), nullptr, &count, nullptr));
        return count;
    }

    /// Marks the gaps of the block at `offset` in `out`, which is of bool.
    void missing_into(const MutableView &out, const Indexes &offset = {}) const {
        check(tsketch_factors_missing(c(), detail::offset_of(out, offset).data(), nullptr, out.c()));
    }

    /// A mask that is true at the gaps, if there were any.
    std::optional<Tensor<bool>> missing() const {
        if (missing_count() == 0) return std::nullopt;
        return detail::filled<bool>(axes(), [&](auto out) { missing_into(out); });
    }

    /// Writes the block that starts at `offset` and has the shape of `out`. Integers are rounded and clamped.
    /// Other types get NaN at the gaps, unless the options say `fill`.
    void reconstruct_into(const MutableView &out, const Indexes &offset = {},
                          const Options &options = {}) const {
        const auto write = options.fills() ? tsketch_factors_reconstruct_filled : tsketch_factors_reconstruct;
        detail::write(out, options, write, c(), detail::offset_of(out, offset).data());
    }

    template <class T = double>
    Tensor<T> reconstruct(const Indexes &offset, const Axes &extents, const Options &options = {}) const {
        return detail::filled<T>(axes().block(extents),
                                 [&](auto out) { reconstruct_into(out, offset, options); });
    }

    template <class T = double> Tensor<T> reconstruct(const Options &options = {}) const {
        return reconstruct<T>({}, axes(), options);
    }

    /// Measures `a` against the block at `offset`, without forming that block.
    Comparison compare(const View &a, const Indexes &offset = {}, const Options &options = {}) const {
        Comparison found{};
        options.call([&](auto *c_options) {
            return tsketch_factors_compare(c(), a.c(), detail::offset_of(a, offset).data(), c_options,
                                           &found.rel_error, &found.psnr);
        });
        return found;
    }

    /// The best approximation of this one at the `rank` or the `tol` of the options.
    Factors truncate(const Options &options) const {
        return Factors(detail::compute<tsketch_factors *>(options, tsketch_factors_truncate, c()));
    }
    Factors truncate(std::int64_t rank, Options options = {}) const { return truncate(options.rank(rank)); }
    template <class T, detail::IfFloating<T> = 0> Factors truncate(T, Options = {}) const = delete;

    void slice_into(const OptionalOutput &q, const OptionalOutput &core, const OptionalOutput &p,
                    std::int64_t index) const {
        check(tsketch_factors_slice(c(), index, q.c(), core.c(), p.c()));
    }

    /// The factors of a transformed slice. T must be complex under the DFT.
    template <class T = double> Slice<T> slice(std::int64_t index) const {
        // The library checks the index before it is used here.
        slice_into(std::nullopt, std::nullopt, std::nullopt, index);
        const Shape whole = shape();
        const std::int64_t rank = ranks()[static_cast<std::size_t>(index)];
        Slice<T> out{{whole[0], rank}, {rank, rank}, {whole[1], rank}};
        slice_into(out.q, out.c, out.p, index);
        return out;
    }

    void svd_into(const OptionalOutput &u, const OptionalOutput &s, const OptionalOutput &v,
                  const Options &options = {}) const {
        options.call(
            [&](auto *c_options) { return tsketch_factors_svd(c(), c_options, u.c(), s.c(), v.c()); });
    }

    /// Â = U * S * V^H, with `max_rank` columns.
    template <class T = double> Svd<T> svd(const Options &options = {}) const {
        Svd<T> out = detail::blank_svd<T>(axes(), max_rank());
        svd_into(out.u, out.s, out.v, options);
        return out;
    }

    /// The `max_rank` singular values, falling. After `auto` the last ones are low; see docs/method.md.
    std::vector<double> singular_values(const Options &options = {}) const {
        return detail::values(max_rank(), options, tsketch_factors_singular_values, c());
    }

    void transform_matrix_into(const MutableView &out, std::optional<std::int64_t> tube_axis = {}) const {
        check(tsketch_factors_tube_transform(c(), detail::chosen_tube_axis(axes(), tube_axis), nullptr,
                                             nullptr, out.c()));
    }

    /// The matrix of the transform, or of that of one of several tube axes, if it is `u` or the caller's.
    template <class T = double> Tensor<T> transform_matrix(std::optional<std::int64_t> tube_axis = {}) const {
        const std::int64_t p = axes().tube_extent(detail::chosen_tube_axis(axes(), tube_axis));
        return detail::filled<T>({p, p}, [&](auto out) { transform_matrix_into(out, tube_axis); });
    }

    /// Writes a `.npz` archive. The file is replaced atomically.
    void save(const std::filesystem::path &path) const {
        check(tsketch_factors_save(c(), detail::c_path(path).c_str()));
    }
    Bytes to_bytes() const { return detail::to_bytes(tsketch_factors_to_bytes, c()); }

private:
    std::shared_ptr<const tsketch_factors> handle_;
};

/// Â of low tubal rank with |A - Â|_F small. The options give exactly one of `rank` and `tol`.
inline Factors approximate(const View &a, const Options &options) {
    return Factors(detail::compute<tsketch_factors *>(options, tsketch_approximate, a.c()));
}

inline Factors approximate(const View &a, std::int64_t rank, Options options = {}) {
    return approximate(a, options.rank(rank));
}

/// For a tolerance, write `approximate(a, Options().tol(t))`.
template <class T, detail::IfFloating<T> = 0> Factors approximate(const View &, T, Options = {}) = delete;

inline Factors load(const std::filesystem::path &path) { return Factors::load(path); }

}  // namespace tsketch

#endif
