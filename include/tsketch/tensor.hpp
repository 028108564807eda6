// Views of the caller's memory, and a tensor that owns its elements. Include <tsketch.hpp>.

#ifndef TSKETCH_TENSOR_HPP
#define TSKETCH_TENSOR_HPP

#include <complex>
#include <optional>
#include <valarray>

#include "axes.hpp"

namespace tsketch {

enum class DType : tsketch_dtype {
    float64 = TSKETCH_FLOAT64,
    float32 = TSKETCH_FLOAT32,
    complex128 = TSKETCH_COMPLEX128,
    complex64 = TSKETCH_COMPLEX64,
    uint8 = TSKETCH_UINT8,
    uint16 = TSKETCH_UINT16,
    uint32 = TSKETCH_UINT32,
    uint64 = TSKETCH_UINT64,
    int8 = TSKETCH_INT8,
    int16 = TSKETCH_INT16,
    int32 = TSKETCH_INT32,
    int64 = TSKETCH_INT64,
    boolean = TSKETCH_BOOL,
};

namespace detail {

template <class T> constexpr DType find_dtype() {
    if constexpr (std::is_same_v<T, double>) return DType::float64;
    else if constexpr (std::is_same_v<T, float>) return DType::float32;
    else if constexpr (std::is_same_v<T, std::complex<double>>) return DType::complex128;
    else if constexpr (std::is_same_v<T, std::complex<float>>) return DType::complex64;
    else if constexpr (std::is_same_v<T, bool>) return DType::boolean;
    else {
        static_assert(std::is_integral_v<T> && sizeof(T) <= 8,
                      "tsketch takes float, double, their std::complex, integers up to 64 bits and bool");
        constexpr DType integers[2][4] = {{DType::uint8, DType::uint16, DType::uint32, DType::uint64},
                                          {DType::int8, DType::int16, DType::int32, DType::int64}};
        return integers[std::is_signed_v<T>][(sizeof(T) > 1) + (sizeof(T) > 2) + (sizeof(T) > 4)];
    }
}

/// Either description of the C ABI, in the form that serves any order.
inline tsketch_ndtensor described(const tsketch_tensor &tensor) noexcept {
    if (tensor.dtype == TSKETCH_ND && tensor.data) return *static_cast<const tsketch_ndtensor *>(tensor.data);
    const auto &[data, dtype, shape, strides] = tensor;
    return {data, dtype, {3, {shape[0], shape[1], shape[2]}, {0, 1}}, {strides[0], strides[1], strides[2]}};
}

}  // namespace detail

template <class T> inline constexpr DType dtype_of = detail::find_dtype<std::remove_cv_t<T>>();

/// A tensor of any order and element type, in memory that it does not own.
template <bool Writable> class BasicView {
public:
    /// From a description for the C ABI, whose strides are in bytes. It may come from `tsketch_nd`.
    explicit BasicView(const tsketch_tensor &tensor) : nd_(detail::described(tensor)), axes_(nd_.axes) {
        if (nd_.axes.order == 2) nd_.strides[2] = 0;
        const std::int64_t *strides = nd_.strides;
        tensor_ = {nd_.data, nd_.dtype, {axes_[0], axes_[1], axes_[2]}, {strides[0], strides[1], strides[2]}};
        if (axes_.order() == 3 && axes_.slice_axes() == Axes().slice_axes()) return;
        // A matrix gets its third axis here too, or C would not read the third index of an offset.
        auto shared = std::make_shared<tsketch_ndtensor>(nd_);
        shared->axes = *axes_.c();
        shared->axes.order = static_cast<std::int64_t>(axes_.order());
        tensor_ = tsketch_nd(shared.get());
        description_ = std::move(shared);
    }

    template <bool Other, std::enable_if_t<Other && !Writable, int> = 0>
    BasicView(const BasicView<Other> &other) noexcept
        : nd_(other.nd_), axes_(other.axes_), tensor_(other.tensor_), description_(other.description_) {}

    // With no move declared, a view that was moved from still keeps its description alive.
    BasicView(const BasicView &) = default;
    BasicView &operator=(const BasicView &) = default;

    const Axes &axes() const noexcept { return axes_; }
    Shape shape() const noexcept { return axes_.shape(); }
    DType dtype() const noexcept { return DType{nd_.dtype}; }
    /// Unless the view is m x n x p with the slice axes 0 and 1, this is only valid while the view lives.
    const tsketch_tensor *c() const noexcept { return &tensor_; }
    const tsketch_ndtensor &nd() const noexcept { return nd_; }

    /// The same elements, with other axes as the rows and the columns of a slice.
    BasicView with_slice_axes(std::int64_t rows, std::int64_t columns) const {
        return changed(nd_, axes_.with_slice_axes(rows, columns));
    }

    /// The part that starts at `offset` and has the given extents.
    BasicView block(const Indexes &offset, const Axes &extents) const {
        const Axes axes = axes_.block(extents);
        const std::vector<std::int64_t> start = offset.padded(axes.order());
        tsketch_ndtensor part = nd_;
        for (std::size_t axis = 0; axis < axes.order(); axis++) {
            const std::int64_t first = start[axis], extent = axes[axis], whole = axes_[axis];
            if (first < 0 || extent < 0 || first > whole || extent > whole - first)
                throw Error(Status::value, "a block of " + axes.text() + " at offset[" +
                                               detail::join(start, ", ") + "] does not fit in " +
                                               axes_.text());
            if (part.data && extent > 0)
                part.data = static_cast<char *>(part.data) + first * part.strides[axis];
        }
        return changed(part, axes);
    }

    /// The frontal slice `t`, as m x n x 1. Slices are counted in C order of the tube axes.
    BasicView slice(std::int64_t t) const {
        const auto [m, n, p] = shape();
        if (t < 0 || t >= p)
            throw Error(Status::value, "slice[" + std::to_string(t) + "] does not fit in " + axes_.text());
        tsketch_ndtensor part = nd_;
        for (std::size_t axis = axes_.order(); axis-- > 0;) {
            if (!axes_.is_tube_axis(axis) || !part.data) continue;
            part.data = static_cast<char *>(part.data) + t % axes_[axis] * nd_.strides[axis];
            t /= axes_[axis];
        }
        for (std::size_t side = 0; side < 2; side++)
            part.strides[side] = nd_.strides[axes_.slice_axes()[side]];
        return changed(part, {m, n, 1});
    }

private:
    template <bool> friend class BasicView;

    static BasicView changed(tsketch_ndtensor nd, const Axes &axes) {
        nd.axes = *axes.c();
        return BasicView(tsketch_nd(&nd));
    }

    tsketch_ndtensor nd_;
    Axes axes_;
    tsketch_tensor tensor_{};
    std::shared_ptr<const tsketch_ndtensor> description_;
};

using View = BasicView<false>;
using MutableView = BasicView<true>;

namespace detail {

template <class T> using ViewOf = BasicView<!std::is_const_v<T>>;

template <class T> ViewOf<T> dense(decltype(&tsketch_nd_row_major) describe, T *data, const Axes &axes) {
    tsketch_ndtensor nd =
        describe(data, static_cast<tsketch_dtype>(dtype_of<T>), axes.c()->order, axes.c()->shape);
    nd.axes = *axes.c();
    return ViewOf<T>(tsketch_nd(&nd));
}

/// As many indexes as C reads for `block`.
inline std::vector<std::int64_t> offset_of(const View &block, const Indexes &offset) {
    return offset.padded(block.axes().order());
}

/// A pointer as it is, or the elements of a container that has as many as the shape.
template <class Data> auto elements(Data &&data, const Axes &axes) {
    if constexpr (std::is_pointer_v<std::remove_reference_t<Data>>) {
        static_cast<void>(axes);
        return data;
    } else {
        const auto held = static_cast<std::size_t>(std::size(data));
        const std::size_t needed = count(axes, sizeof *std::data(data));
        if (held != needed)
            throw Error(Status::value, axes.text() + " takes " + std::to_string(needed) +
                                           " elements, but the container has " + std::to_string(held));
        return std::data(data);
    }
}

}  // namespace detail

/// Views a pointer or a contiguous container whose last index runs fastest. It is writable unless const.
template <class Data> auto row_major(Data &&data, const Axes &axes) {
    return detail::dense(tsketch_nd_row_major, detail::elements(data, axes), axes);
}

/// The same where the first index runs fastest, as in Fortran, Eigen and Armadillo.
template <class Data> auto column_major(Data &&data, const Axes &axes) {
    return detail::dense(tsketch_nd_column_major, detail::elements(data, axes), axes);
}

/// Element (i, j, t) is `data[i * strides[0] + j * strides[1] + t * strides[2]]`, and so on for more axes.
template <class T> auto strided(T *data, const Axes &axes, const Indexes &strides) {
    constexpr auto size = static_cast<std::int64_t>(sizeof(T));
    constexpr std::int64_t most = std::numeric_limits<std::int64_t>::max() / size;
    const std::vector<std::int64_t> steps = strides.padded(axes.order(), "strides");
    tsketch_ndtensor nd = row_major(data, axes).nd();
    for (std::size_t axis = 0; axis < steps.size(); axis++) {
        if (steps[axis] < -most || steps[axis] > most)
            throw Error(Status::value,
                        "strides [" + detail::join(steps, ", ") + "] reach beyond the address space");
        nd.strides[axis] = steps[axis] * size;
    }
    return detail::ViewOf<T>(tsketch_nd(&nd));
}

/// A row-major tensor that owns its elements, which start as zeros. It converts to a view.
template <class T = double> class Tensor {
public:
    Tensor() = default;
    Tensor(std::int64_t m, std::int64_t n) : Tensor(Axes{m, n}) {}
    template <class... More>
    Tensor(std::int64_t m, std::int64_t n, std::int64_t p, More... more)
        : Tensor(Axes{m, n, p, static_cast<std::int64_t>(more)...}) {}
    explicit Tensor(const Axes &axes)
        : axes_(axes), shape_(axes.shape()), values_(detail::count(axes, sizeof(T))) {}

    const Axes &axes() const noexcept { return axes_; }
    const Shape &shape() const noexcept { return shape_; }
    std::size_t size() const noexcept { return values_.size(); }
    T *data() noexcept { return size() ? &values_[0] : nullptr; }
    const T *data() const noexcept { return size() ? &values_[0] : nullptr; }
    auto begin() noexcept { return std::begin(values_); }
    auto begin() const noexcept { return std::begin(values_); }
    auto end() noexcept { return std::end(values_); }
    auto end() const noexcept { return std::end(values_); }

    /// Takes an index for each axis. Neither the indexes nor their number are checked.
    template <class... More> T &operator()(std::int64_t i, std::int64_t j, std::int64_t t = 0, More... more) {
        return values_[place(i, j, t, more...)];
    }
    template <class... More>
    const T &operator()(std::int64_t i, std::int64_t j, std::int64_t t = 0, More... more) const {
        return values_[place(i, j, t, more...)];
    }

    View view() const { return row_major(*this, axes_); }
    MutableView view() { return row_major(*this, axes_); }
    operator View() const { return view(); }
    operator MutableView() & { return view(); }

private:
    template <class... Index> std::size_t place(Index... index) const noexcept {
        std::int64_t flat = 0;
        std::size_t axis = 0;
        ((flat = flat * axes_[axis++] + static_cast<std::int64_t>(index)), ...);
        return static_cast<std::size_t>(flat);
    }

    Axes axes_;
    Shape shape_{};
    // A std::vector of bool holds bits, which the library cannot read.
    std::conditional_t<std::is_same_v<T, bool>, std::valarray<bool>, std::vector<T>> values_;
};

/// A = U * S * V^H in the original domain.
template <class T = double> struct Svd {
    Tensor<T> u, s, v;
};

/// |A - Â|_F / |A|_F, and the PSNR in dB with max |A| as the peak.
struct Comparison {
    double rel_error;
    double psnr;
};

/// An output that the caller may decline with `std::nullopt`.
class OptionalOutput {
public:
    OptionalOutput(std::nullopt_t) noexcept {}
    OptionalOutput(const MutableView &view) noexcept : view_(view) {}
    template <class T> OptionalOutput(Tensor<T> &tensor) : view_(tensor.view()) {}

    const tsketch_tensor *c() const noexcept { return view_ ? view_->c() : nullptr; }

private:
    std::optional<MutableView> view_;
};

namespace detail {

/// A new tensor that `write` has filled.
template <class T, class Write> Tensor<T> filled(const Axes &axes, Write write) {
    Tensor<T> out(axes);
    write(out.view());
    return out;
}

template <class T> Svd<T> blank_svd(const Axes &axes, std::int64_t rank) {
    const auto blank = [&](std::int64_t rows) { return Tensor<T>(axes.with_slice(rows, rank)); };
    return {blank(axes.shape()[0]), blank(rank), blank(axes.shape()[1])};
}

/// A view that options refer to, and the tensor behind it if they were given one to keep.
class Kept {
public:
    template <bool Writable> Kept(const BasicView<Writable> &view) : view_(view) {}
    template <class T>
    Kept(Tensor<T> tensor)
        : owner_(std::make_shared<const Tensor<T>>(std::move(tensor))),
          view_(static_cast<const Tensor<T> *>(owner_.get())->view()) {}

    const tsketch_tensor *c() const noexcept { return view_.c(); }

private:
    std::shared_ptr<const void> owner_;
    View view_;
};

}  // namespace detail
}  // namespace tsketch

#endif
