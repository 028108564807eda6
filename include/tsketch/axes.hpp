// The extents of a tensor of any order, and places in it. Include <tsketch.hpp>.

#ifndef TSKETCH_AXES_HPP
#define TSKETCH_AXES_HPP

#include <algorithm>
#include <array>
#include <cstddef>
#include <iterator>
#include <limits>
#include <type_traits>
#include <utility>

#include "library.hpp"

namespace tsketch {

/// m, n and p: the rows and the columns of a slice, and the number of slices.
using Shape = std::array<std::int64_t, 3>;
/// The place of a block's first element in a tensor of order 3, from 0.
using Offset = std::array<std::int64_t, 3>;

namespace detail {

template <class List>
using IfIntegers =
    std::enable_if_t<std::is_integral_v<std::decay_t<decltype(*std::data(std::declval<const List &>()))>>,
                     int>;

inline std::string join(const std::vector<std::int64_t> &values, const char *between) {
    std::string text;
    for (const std::int64_t value : values) text += (text.empty() ? "" : between) + std::to_string(value);
    return text;
}

}  // namespace detail

/// An argument with one number for each axis: a list in braces, an `Offset`, or any container of integers.
class Indexes {
public:
    Indexes() = default;
    Indexes(std::initializer_list<std::int64_t> values) : values_(values) {}
    Indexes(const Offset &values) : values_(values.begin(), values.end()) {}
    template <class List, detail::IfIntegers<List> = 0>
    Indexes(const List &values) : values_(std::begin(values), std::end(values)) {}

    const std::vector<std::int64_t> &values() const noexcept { return values_; }

    /// Exactly `order` numbers, as C reads them. None stand for zeros, as do those left out of an `Offset`.
    std::vector<std::int64_t> padded(std::size_t order, const char *name = "offset") const {
        std::vector<std::int64_t> all = values_;
        if (all.size() > order || (all.size() < order && order > 3 && !all.empty()))
            throw Error(Status::value, name + ("[" + detail::join(all, ", ")) +
                                           "] must have a number for each of " + std::to_string(order) +
                                           " axes");
        all.resize(order);
        return all;
    }

private:
    std::vector<std::int64_t> values_;
};

/// 2 to 8 extents, and the two axes that form a slice, 0 and 1 by default. The others are the tube axes.
///
/// A matrix counts as a tensor with a third extent of 1.
class Axes {
public:
    Axes() = default;
    Axes(std::initializer_list<std::int64_t> extents) : Axes(listed(extents)) {}
    Axes(const Shape &extents) : Axes(listed(extents)) {}
    template <class List, detail::IfIntegers<List> = 0> Axes(const List &extents) : Axes(listed(extents)) {}

    /// From the C form. It is a template so that no list in braces is taken for one.
    template <class C, std::enable_if_t<std::is_same_v<C, tsketch_axes>, int> = 0>
    explicit Axes(const C &axes) : axes_(axes) {
        const auto [rows, columns] = axes.slice_axes;
        if (axes.order < 2 || axes.order > TSKETCH_MAX_ORDER)
            throw Error(Status::value, "the order is " + std::to_string(axes.order) +
                                           ", but must be from 2 to " + std::to_string(TSKETCH_MAX_ORDER));
        if (rows == columns || std::min(rows, columns) < 0 || std::max(rows, columns) >= axes.order)
            throw Error(Status::value, "slice_axes[" + detail::join({rows, columns}, ", ") +
                                           "] must be two different axes from 0 to " +
                                           std::to_string(axes.order - 1));
        if (axes.order == 2) axes_.shape[2] = 1;
    }

    const tsketch_axes *c() const noexcept { return &axes_; }
    std::size_t order() const noexcept {
        return std::max<std::size_t>(3, static_cast<std::size_t>(axes_.order));
    }
    /// The extent of an axis, which is not checked.
    std::int64_t operator[](std::size_t axis) const noexcept { return axes_.shape[axis]; }
    std::vector<std::int64_t> extents() const { return {axes_.shape, axes_.shape + order()}; }
    std::string text() const { return detail::join(extents(), " x "); }

    std::array<std::size_t, 2> slice_axes() const noexcept {
        return {static_cast<std::size_t>(axes_.slice_axes[0]), static_cast<std::size_t>(axes_.slice_axes[1])};
    }
    bool is_tube_axis(std::size_t axis) const noexcept {
        return axis != slice_axes()[0] && axis != slice_axes()[1];
    }

    /// The extent of one tube axis, of which the first is 0.
    std::int64_t tube_extent(std::int64_t tube_axis) const {
        std::int64_t passed = 0;
        for (std::size_t axis = 0; axis < order(); axis++)
            if (is_tube_axis(axis) && passed++ == tube_axis) return axes_.shape[axis];
        throw Error(Status::value, "there is no tube_axis[" + std::to_string(tube_axis) + "]; " + text() +
                                       " has " + std::to_string(passed));
    }

    /// m and n, and as p the product of the tube extents.
    Shape shape() const noexcept {
        // Unsigned, since extents that overflow are only refused when they are used.
        std::uint64_t p = 1;
        for (std::size_t axis = 0; axis < order(); axis++)
            if (is_tube_axis(axis)) p *= static_cast<std::uint64_t>(axes_.shape[axis]);
        return {axes_.shape[slice_axes()[0]], axes_.shape[slice_axes()[1]], static_cast<std::int64_t>(p)};
    }

    Axes with_slice_axes(std::int64_t rows, std::int64_t columns) const {
        tsketch_axes axes = axes_;
        axes.slice_axes[0] = rows;
        axes.slice_axes[1] = columns;
        return Axes(axes);
    }

    /// The same tubes, with slices of m x n.
    Axes with_slice(std::int64_t m, std::int64_t n) const noexcept {
        Axes other = *this;
        other.axes_.shape[slice_axes()[0]] = m;
        other.axes_.shape[slice_axes()[1]] = n;
        return other;
    }

    /// The axes of a block with these extents. Its own slice axes do not count.
    Axes block(const Axes &extents) const {
        if (extents.order() != order())
            throw Error(Status::value, "a block of " + extents.text() + " must have the " +
                                           std::to_string(order()) + " axes of " + text());
        Axes part = extents;
        part.axes_.order = std::max(axes_.order, extents.axes_.order);
        return part.with_slice_axes(axes_.slice_axes[0], axes_.slice_axes[1]);
    }

    friend bool operator==(const Axes &a, const Axes &b) {
        return a.extents() == b.extents() && a.slice_axes() == b.slice_axes();
    }
    friend bool operator!=(const Axes &a, const Axes &b) { return !(a == b); }

private:
    static tsketch_axes listed(const Indexes &list) {
        const std::vector<std::int64_t> &extents = list.values();
        tsketch_axes axes{static_cast<std::int64_t>(extents.size()), {}, {0, 1}};
        if (axes.order <= TSKETCH_MAX_ORDER) std::copy(extents.begin(), extents.end(), axes.shape);
        return axes;
    }

    tsketch_axes axes_{3, {}, {0, 1}};
};

namespace detail {

/// The elements of a tensor, if their bytes can be counted.
inline std::size_t count(const Axes &axes, std::size_t element_size) {
    auto room = static_cast<std::uint64_t>(std::numeric_limits<std::ptrdiff_t>::max()) / element_size;
    std::size_t product = 1;
    for (std::size_t axis = 0; axis < axes.order(); axis++) {
        const std::int64_t extent = axes[axis];
        if (extent < 0 || static_cast<std::uint64_t>(extent) > room)
            throw Error(Status::value, "the shape is " + axes.text() +
                                           ", but must have no negative extent and fit the address space");
        if (extent > 0) room /= static_cast<std::uint64_t>(extent);
        product *= static_cast<std::size_t>(extent);
    }
    return product;
}

}  // namespace detail
}  // namespace tsketch

#endif
