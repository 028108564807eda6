// Checked translation between the host's arrays and the library's values. `name` is for messages.
#pragma once

#include <memory>
#include <vector>

#include "failure.hpp"
#include "host.hpp"

namespace gateway {

// Refuses a value that is not of the kind `wanted`.
[[noreturn]] void wrong_type(const std::string &name, const mxArray *value, const std::string &wanted);

std::string describe(const Shape &shape);

tsketch_dtype dtype_named(const std::string &name, const std::string &class_name, bool complex);
const char *class_name(tsketch_dtype dtype);
bool is_complex(tsketch_dtype dtype);

// A view, which is valid until the MEX call returns.
tsketch_tensor to_tensor(const std::string &name, const mxArray *value);
Shape shape_of(const tsketch_tensor &tensor);

bool is_text(const mxArray *value);
// Whether this is [], which stands for a default.
bool is_unset(const mxArray *value);

std::string to_text(const std::string &name, const mxArray *value);
std::string to_path(const mxArray *value);
std::vector<double> to_numbers(const std::string &name, const mxArray *value);
double to_number(const std::string &name, const mxArray *value);
// A number in decimal digits that lose nothing, even of a 64-bit integer.
std::string to_digits(const std::string &name, const mxArray *value);
bool to_flag(const std::string &name, const mxArray *value);
int64_t to_count(const std::string &name, const mxArray *value);
// A missing third extent is 1, as in size(). With `may_be_open`, Inf there gives TSKETCH_UNSET.
Shape to_shape(const std::string &name, const mxArray *value, bool may_be_open = false);
// From subscripts that count from 1 to an offset that counts from 0. Null is the first element.
Shape to_offset(const mxArray *value);
// A view of a uint8 vector, whose length is shape[0].
tsketch_tensor to_bytes(const mxArray *value);

// A new array, and the view through which the library fills it.
struct Output {
    Output(const Shape &shape, tsketch_dtype dtype);
    mxArray *array;
    tsketch_tensor tensor;
};

mxArray *new_row(const int64_t *values, int64_t count);
mxArray *new_column(const void *data, int64_t count, tsketch_dtype dtype);
// Frees the bytes.
mxArray *new_column(tsketch_bytes *bytes);
mxArray *new_struct(std::initializer_list<std::pair<const char *, mxArray *>> fields);

} // namespace gateway
