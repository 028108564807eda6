// Views of the caller's memory, and a tensor that owns its elements. Include <tsketch.hpp>.

#ifndef TSKETCH_TENSOR_HPP
#define TSKETCH_TENSOR_HPP

#include <array>
#include <complex>
#include <cstddef>
#include <iterator>
#include <limits>
#include <optional>
#include <type_traits>
#include <utility>

#include "library.hpp"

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

/// m, n and p.
using Shape = std::array<std::int64_t, 3>;
/// The place of a block's first element, from 0.
using Offset = std::array<std::int64_t, 3>;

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

inline std::string join(const Shape &values, const char *between) {
    return std::to_string(values[0]) + between + std::to_string(values[1]) + between +
           std::to_string(values[2]);
}

/// The elements of a tensor, if their bytes can be counted.
inline std::size_t count(const Shape &shape, std::size_t element_size) {
    auto room = static_cast<std::uint64_t>(std::numeric_limits<std::ptrdiff_t>::max()) / element_size;
    std::size_t product = 1;
    for (const std::int64_t extent : shape) {
        if (extent < 0 || static_cast<std::uint64_t>(extent) > room)
            throw Error(Status::value, "the shape is " + join(shape, " x ") +
                                           ", but must have no negative extent and fit the address space");
        if (extent > 0) room /= static_cast<std::uint64_t>(extent);
        product *= static_cast<std::size_t>(extent);
    }
    return product;
}

}  // namespace detail

template <class T> inline constexpr DType dtype_of = detail::find_dtype<std::remove_cv_t<T>>();

/// An m x n x p tensor of any element type, in memory that it does not own.
template <bool Writable> class BasicView {
public:
    /// From a description for the C ABI, whose strides are in bytes.
    explicit BasicView(const tsketch_tensor &tensor) noexcept : tensor_(tensor) {}

    template <bool Other, std::enable_if_t<Other && !Writable, int> = 0>
    BasicView(const BasicView<Other> &other) noexcept : tensor_(*other.c()) {}

    Shape shape() const noexcept { return {tensor_.shape[0], tensor_.shape[1], tensor_.shape[2]}; }
    DType dtype() const noexcept { return DType{tensor_.dtype}; }
    const tsketch_tensor *c() const noexcept { return &tensor_; }

    /// The part that starts at `offset` and has the given extents.
    BasicView block(const Offset &offset, const Shape &extents) const {
        tsketch_tensor part = tensor_;
        for (std::size_t axis = 0; axis < 3; axis++) {
            const std::int64_t first = offset[axis], extent = extents[axis], whole = tensor_.shape[axis];
            if (first < 0 || extent < 0 || first > whole || extent > whole - first)
                throw Error(Status::value, "a block of " + detail::join(extents, " x ") + " at offset[" +
                                               detail::join(offset, ", ") + "] does not fit in " +
                                               detail::join(shape(), " x "));
            part.shape[axis] = extent;
            if (part.data && extent > 0)
                part.data = static_cast<char *>(part.data) + first * part.strides[axis];
        }
        return BasicView(part);
    }

    /// The frontal slice `t`, as m x n x 1.
    BasicView slice(std::int64_t t) const {
        return block({0, 0, t}, {tensor_.shape[0], tensor_.shape[1], 1});
    }

private:
    tsketch_tensor tensor_;
};

using View = BasicView<false>;
using MutableView = BasicView<true>;

namespace detail {

template <class T> using ViewOf = BasicView<!std::is_const_v<T>>;

template <class T> ViewOf<T> dense(decltype(&tsketch_row_major) describe, T *data, const Shape &shape) {
    return ViewOf<T>(describe(data, static_cast<tsketch_dtype>(dtype_of<T>), shape[0], shape[1], shape[2]));
}

/// A pointer as it is, or the elements of a container that has as many as the shape.
template <class Data> auto elements(Data &&data, const Shape &shape) {
    if constexpr (std::is_pointer_v<std::remove_reference_t<Data>>) {
        static_cast<void>(shape);
        return data;
    } else {
        const auto held = static_cast<std::size_t>(std::size(data));
        const std::size_t needed = count(shape, sizeof *std::data(data));
        if (held != needed)
            throw Error(Status::value, join(shape, " x ") + " takes " + std::to_string(needed) +
                                           " elements, but the container has " + std::to_string(held));
        return std::data(data);
    }
}

}  // namespace detail

/// Views a pointer or a contiguous container whose last index runs fastest. It is writable unless const.
template <class Data> auto row_major(Data &&data, const Shape &shape) {
    return detail::dense(tsketch_row_major, detail::elements(data, shape), shape);
}

/// The same where the first index runs fastest, as in Fortran, Eigen and Armadillo.
template <class Data> auto column_major(Data &&data, const Shape &shape) {
    return detail::dense(tsketch_column_major, detail::elements(data, shape), shape);
}

/// Element (i, j, t) is `data[i * strides[0] + j * strides[1] + t * strides[2]]`.
template <class T> auto strided(T *data, const Shape &shape, const std::array<std::int64_t, 3> &strides) {
    constexpr auto size = static_cast<std::int64_t>(sizeof(T));
    constexpr std::int64_t most = std::numeric_limits<std::int64_t>::max() / size;
    tsketch_tensor tensor = *row_major(data, shape).c();
    for (std::size_t axis = 0; axis < 3; axis++) {
        if (strides[axis] < -most || strides[axis] > most)
            throw Error(Status::value,
                        "strides [" + detail::join(strides, ", ") + "] reach beyond the address space");
        tensor.strides[axis] = strides[axis] * size;
    }
    return detail::ViewOf<T>(tensor);
}

/// A row-major tensor that owns its elements, which start as zeros. It converts to a view.
template <class T = double> class Tensor {
    static_assert(!std::is_same_v<T, bool>, "use Tensor<std::uint8_t>, or a view of an array of bool");

public:
    Tensor() = default;
    Tensor(std::int64_t m, std::int64_t n, std::int64_t p = 1) : Tensor(Shape{m, n, p}) {}
    explicit Tensor(const Shape &shape) : shape_(shape), values_(detail::count(shape, sizeof(T))) {}

    const Shape &shape() const noexcept { return shape_; }
    std::size_t size() const noexcept { return values_.size(); }
    T *data() noexcept { return values_.data(); }
    const T *data() const noexcept { return values_.data(); }
    auto begin() noexcept { return values_.begin(); }
    auto begin() const noexcept { return values_.begin(); }
    auto end() noexcept { return values_.end(); }
    auto end() const noexcept { return values_.end(); }

    /// The indexes are not checked.
    T &operator()(std::int64_t i, std::int64_t j, std::int64_t t = 0) { return values_[place(i, j, t)]; }
    const T &operator()(std::int64_t i, std::int64_t j, std::int64_t t = 0) const {
        return values_[place(i, j, t)];
    }

    View view() const { return row_major(values_, shape_); }
    MutableView view() { return row_major(values_, shape_); }
    operator View() const { return view(); }
    operator MutableView() & { return view(); }

private:
    std::size_t place(std::int64_t i, std::int64_t j, std::int64_t t) const noexcept {
        return static_cast<std::size_t>((i * shape_[1] + j) * shape_[2] + t);
    }

    Shape shape_{};
    std::vector<T> values_;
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
template <class T, class Write> Tensor<T> filled(const Shape &shape, Write write) {
    Tensor<T> out(shape);
    write(out.view());
    return out;
}

template <class T> Svd<T> blank_svd(const Shape &shape, std::int64_t rank) {
    const auto [m, n, p] = shape;
    return {{m, rank, p}, {rank, rank, p}, {n, rank, p}};
}

}  // namespace detail
}  // namespace tsketch

#endif
