// The dimensions of an array, and which two of them form a slice. Here they count from 0.
#pragma once

#include <array>
#include <string>

#include "failure.hpp"
#include "host.hpp"

namespace gateway {

std::string describe(const Shape &shape);

// The host drops trailing extents of 1, and the library counts them. This adds or drops trailing `neutral`
// values to come as near to `order` values as it can.
Shape fitted(Shape values, size_t order, int64_t neutral = 1);

struct Axes {
    // A matrix gets a third extent of 1.
    explicit Axes(const Shape &extents, std::array<int64_t, 2> slice_axes = {0, 1});
    explicit Axes(const tsketch_axes &raw);
    tsketch_axes raw() const;

    size_t order() const { return shape.size(); }
    int64_t m() const { return shape[slice[0]]; }
    int64_t n() const { return shape[slice[1]]; }
    bool is_tube(int64_t axis) const { return axis != slice[0] && axis != slice[1]; }
    Axes with_slice(int64_t m, int64_t n) const;

    // The extents of the tube axes.
    Shape tubes() const;
    // The size of an array with an element for each slice: a row for one tube axis.
    Shape grid() const;
    // The linear index of each slice in that array. The library's count runs fastest along the last axis, and
    // the host's along the first.
    Shape places() const;

    // The block at `offset`, which runs to the end if `extents` is empty. It is checked here, and not left to
    // the library, because an output is allocated first.
    Axes block(const Shape &offset, const Shape &extents) const;

    Shape shape;
    std::array<int64_t, 2> slice;
};

} // namespace gateway
