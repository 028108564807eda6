#include "axes.hpp"

#include <algorithm>

namespace gateway {

std::string describe(const Shape &shape) {
    std::string text;
    for (const int64_t extent : shape) {
        text += (text.empty() ? "" : " x ") + std::to_string(extent);
    }
    return text;
}

Shape fitted(Shape values, size_t order, int64_t neutral) {
    while (values.size() > order && values.back() == neutral) {
        values.pop_back();
    }
    values.resize(std::max(values.size(), order), neutral);
    return values;
}

Axes::Axes(const Shape &extents, std::array<int64_t, 2> slice_axes)
    : shape(fitted(extents, std::max<size_t>({extents.size(), 3, static_cast<size_t>(slice_axes[0]) + 1,
                                              static_cast<size_t>(slice_axes[1]) + 1}))),
      slice(slice_axes) {
    if (order() > TSKETCH_MAX_ORDER) {
        throw Failure{"value", "an array of " + describe(shape) + " has more than 8 dimensions"};
    }
}

Axes::Axes(const tsketch_axes &raw)
    : Axes(Shape(raw.shape, raw.shape + raw.order), {raw.slice_axes[0], raw.slice_axes[1]}) {}

tsketch_axes Axes::raw() const {
    tsketch_axes axes = {static_cast<int64_t>(order()), {}, {slice[0], slice[1]}};
    std::copy(shape.begin(), shape.end(), axes.shape);
    return axes;
}

Axes Axes::with_slice(int64_t m, int64_t n) const {
    Axes axes = *this;
    axes.shape[slice[0]] = m;
    axes.shape[slice[1]] = n;
    return axes;
}

Shape Axes::tubes() const {
    Shape extents;
    for (size_t axis = 0; axis < order(); ++axis) {
        if (is_tube(axis)) {
            extents.push_back(shape[axis]);
        }
    }
    return extents;
}

Shape Axes::grid() const { return order() == 3 ? Shape{1, tubes()[0]} : fitted(tubes(), 2); }

Shape Axes::places() const {
    Shape places = {0};
    for (const int64_t extent : tubes()) {
        const int64_t stride = places.size();
        Shape longer;
        for (const int64_t place : places) {
            for (int64_t index = 0; index < extent; ++index) {
                longer.push_back(place + index * stride);
            }
        }
        places.swap(longer);
    }
    return places;
}

Axes Axes::block(const Shape &offset, const Shape &extents) const {
    const size_t most = std::max({order(), offset.size(), extents.size()});
    const Shape whole = fitted(shape, most), first = fitted(offset, most, 0);
    Shape part = fitted(extents, most);
    for (size_t axis = 0; axis < most; ++axis) {
        const int64_t reach = first[axis] + part[axis];
        if (reach > whole[axis]) {
            throw Failure{"value", "the block reaches index " + std::to_string(reach) + " of dimension " +
                                       std::to_string(axis + 1) + ", but the tensor is " + describe(shape)};
        }
        if (extents.empty()) {
            part[axis] = whole[axis] - first[axis];
        }
    }
    return Axes(fitted(part, order()), slice);
}

} // namespace gateway
