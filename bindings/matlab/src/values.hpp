// Checked translation between the host's arrays and the library's values. `name` is for messages.
#pragma once

#include <memory>
#include <vector>

#include "axes.hpp"

namespace gateway {

// Refuses a value that is not of the kind `wanted`.
[[noreturn]] void wrong_type(const std::string &name, const mxArray *value, const std::string &wanted);

tsketch_dtype dtype_named(const std::string &name, const std::string &class_name, bool complex);
const char *class_name(tsketch_dtype dtype);
bool is_complex(tsketch_dtype dtype);

// A view of an array, which is valid until the MEX call returns.
class Tensor {
  public:
    Tensor(const void *data, tsketch_dtype dtype, const Axes &axes) : data(data), dtype(dtype), axes(axes) {}

    // The library's description, which lives as long as this object.
    const tsketch_tensor *get() const;
    operator const tsketch_tensor *() const { return get(); }

    const void *data;
    tsketch_dtype dtype;
    Axes axes;

  private:
    mutable tsketch_ndtensor described_ = {};
    mutable tsketch_tensor reference_ = {};
};

Shape size_of(const mxArray *value);
Tensor to_tensor(const std::string &name, const mxArray *value);
// A logical array, with trailing extents of 1 up to `order` dimensions.
Tensor to_mask(const std::string &name, const mxArray *value, size_t order);
// A description that stands alone, so it can be copied into a list or into the options.
tsketch_tensor to_matrix(const std::string &name, const mxArray *value);
// The same for a vector, as a column.
tsketch_tensor to_column(const std::string &name, const mxArray *value);
// MATLAB gives null for a field or a cell that was never assigned, and shows it as [].
const mxArray *or_empty(const mxArray *value);
// The elements of a cell array. Anything else is a list of one. Call this before you ask for the array's
// class name or size: Octave 7 leaks those answers when a cell is first read.
std::vector<const mxArray *> to_list(const mxArray *value);

bool is_text(const mxArray *value);
// Whether this is [], which stands for a default.
bool is_unset(const mxArray *value);

std::string to_text(const std::string &name, const mxArray *value);
std::string to_path(const mxArray *value);
// A real array of any class, as doubles.
Tensor to_doubles(const std::string &name, const mxArray *value);
std::vector<double> to_numbers(const std::string &name, const mxArray *value);
double to_number(const std::string &name, const mxArray *value);
// A number in decimal digits that lose nothing, even of a 64-bit integer.
std::string to_digits(const std::string &name, const mxArray *value);
bool to_flag(const std::string &name, const mxArray *value);
int64_t to_count(const std::string &name, const mxArray *value);
// A vector of whole numbers from 1. With `may_be_open`, Inf gives TSKETCH_UNSET.
Shape to_counts(const std::string &name, const mxArray *value, bool may_be_open = false);
// From 2 to 8 such numbers. Null gives none.
Shape to_shape(const std::string &name, const mxArray *value, bool may_be_open = false);
// From subscripts that count from 1 to an offset that counts from 0.
Shape to_offset(const mxArray *value);
// The same for dimensions, of which there are `order`.
Shape to_dimensions(const std::string &name, const mxArray *value, size_t order);
// Null gives the first two.
std::array<int64_t, 2> to_slice_axes(const std::string &name, const mxArray *value);
// From a matrix with a row of subscripts for each element to indexes from 0, row after row. Each row is
// filled up to `order` indexes.
Shape to_indexes(const std::string &name, const mxArray *value, size_t order);
// A view of a uint8 vector, whose length is shape[0].
tsketch_tensor to_bytes(const mxArray *value);

// A new array, and the view through which the library fills it.
struct Output : Tensor {
    Output(const Axes &axes, tsketch_dtype dtype);
    Output(const Shape &shape, tsketch_dtype dtype) : Output(Axes(shape), dtype) {}

    template <typename Element> Element *elements() const {
        return static_cast<Element *>(const_cast<void *>(data));
    }

    mxArray *array;
};

using Bytes = std::unique_ptr<tsketch_bytes, decltype(&tsketch_bytes_free)>;

mxArray *new_row(const Shape &values);
// Dimensions as the user counts them.
mxArray *new_dimensions(Shape axes);
// The one element of a list, or else a cell array of them: the reverse of `to_list`.
mxArray *new_list(const std::vector<mxArray *> &elements);
mxArray *new_column(const void *data, int64_t count, tsketch_dtype dtype);
// Frees the bytes.
mxArray *new_column(tsketch_bytes *bytes);
mxArray *new_struct(const std::vector<std::pair<const char *, mxArray *>> &fields);

} // namespace gateway
