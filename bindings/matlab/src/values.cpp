#include "values.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstdlib>

namespace gateway {
namespace {

struct Type {
    tsketch_dtype dtype;
    Class host;
    bool complex;
};

constexpr Type TYPES[] = {
    {TSKETCH_FLOAT64, {"double", mxDOUBLE_CLASS}, false},
    {TSKETCH_FLOAT32, {"single", mxSINGLE_CLASS}, false},
    {TSKETCH_COMPLEX128, {"double", mxDOUBLE_CLASS}, true},
    {TSKETCH_COMPLEX64, {"single", mxSINGLE_CLASS}, true},
    {TSKETCH_UINT8, {"uint8", mxUINT8_CLASS}, false},
    {TSKETCH_UINT16, {"uint16", mxUINT16_CLASS}, false},
    {TSKETCH_UINT32, {"uint32", mxUINT32_CLASS}, false},
    {TSKETCH_UINT64, {"uint64", mxUINT64_CLASS}, false},
    {TSKETCH_INT8, {"int8", mxINT8_CLASS}, false},
    {TSKETCH_INT16, {"int16", mxINT16_CLASS}, false},
    {TSKETCH_INT32, {"int32", mxINT32_CLASS}, false},
    {TSKETCH_INT64, {"int64", mxINT64_CLASS}, false},
    {TSKETCH_BOOL, {"logical", mxLOGICAL_CLASS}, false},
};

const Type &type_of(tsketch_dtype dtype) {
    for (const Type &type : TYPES) {
        if (type.dtype == dtype) {
            return type;
        }
    }
    throw Failure{"type", "the library's element type " + std::to_string(dtype) + " has no class here"};
}

bool is_array(const mxArray *value) { return mxIsNumeric(value) || mxIsLogical(value); }

bool is_real(const mxArray *value) { return is_array(value) && !mxIsComplex(value) && !mxIsSparse(value); }

bool is_vector(const mxArray *value) {
    return mxGetNumberOfDimensions(value) == 2 && (mxGetM(value) <= 1 || mxGetN(value) <= 1);
}

std::string digits(double number) {
    char text[32];
    // Every 64-bit whole number is written in full, as the library reads no exponent in one.
    const bool whole = number == std::floor(number) && std::fabs(number) < 1e20;
    std::snprintf(text, sizeof text, whole ? "%.0f" : "%.15g", number + 0.0);
    if (std::strtod(text, nullptr) != number) {
        std::snprintf(text, sizeof text, "%.17g", number);
    }
    return text;
}

int64_t whole(const std::string &name, double number, int least) {
    if (!(number >= least && number <= 0x1p53 && number == std::floor(number))) {
        throw Failure{"value", name + " is " + digits(number) + ", but must be a whole number from " +
                                   std::to_string(least) + " to 2^53"};
    }
    return static_cast<int64_t>(number);
}

} // namespace

void wrong_type(const std::string &name, const mxArray *value, const std::string &wanted) {
    std::string found;
    if (is_array(value) || mxIsChar(value) || mxIsCell(value) || mxIsStruct(value)) {
        for (mwSize axis = 0; axis < mxGetNumberOfDimensions(value); ++axis) {
            found += (axis ? "x " : "") + std::to_string(mxGetDimensions(value)[axis]) + " ";
        }
        found += std::string(mxIsSparse(value) ? "sparse " : "") + (mxIsComplex(value) ? "complex " : "");
    }
    throw Failure{"type", name + " is a " + found + mxGetClassName(value) + ", but must be " + wanted};
}

std::string describe(const Shape &shape) {
    return std::to_string(shape[0]) + " x " + std::to_string(shape[1]) + " x " + std::to_string(shape[2]);
}

tsketch_dtype dtype_named(const std::string &name, const std::string &class_name, bool complex) {
    for (const Type &type : TYPES) {
        if (type.host.name == class_name && type.complex == complex) {
            return type.dtype;
        }
    }
    throw Failure{"type", name + " is " + class_name + ", but must be " +
                              (complex ? "double or single for complex values"
                                       : "double, single, logical or an integer class")};
}

const char *class_name(tsketch_dtype dtype) { return type_of(dtype).host.name; }

bool is_complex(tsketch_dtype dtype) { return type_of(dtype).complex; }

tsketch_tensor to_tensor(const std::string &name, const mxArray *value) {
    if (!is_array(value)) {
        wrong_type(name, value, "a numeric or logical array");
    }
    if (mxIsSparse(value)) {
        wrong_type(name, value, "dense; use full()");
    }
    const mwSize axes = mxGetNumberOfDimensions(value);
    if (axes > 3) {
        wrong_type(name, value, "an array of at most 3 dimensions; use reshape() or squeeze()");
    }
    value = addressable(value);
    const void *data = mxIsEmpty(value) ? nullptr : mxGetData(value);
    const tsketch_dtype dtype = dtype_named(name, mxGetClassName(value), mxIsComplex(value));
    const mwSize *extents = mxGetDimensions(value);
    return tsketch_column_major(data, dtype, extents[0], extents[1], axes == 3 ? extents[2] : 1);
}

Shape shape_of(const tsketch_tensor &tensor) { return {tensor.shape[0], tensor.shape[1], tensor.shape[2]}; }

bool is_text(const mxArray *value) { return mxIsChar(value) || mxIsClass(value, "string"); }

bool is_unset(const mxArray *value) { return mxIsDouble(value) && mxGetM(value) == 0 && mxGetN(value) == 0; }

std::string to_text(const std::string &name, const mxArray *value) {
    if (mxIsClass(value, "string")) {
        value = evaluate("char", value);
    }
    if (!mxIsChar(value) || mxGetNumberOfDimensions(value) > 2 || mxGetM(value) > 1) {
        wrong_type(name, value, "one line of text");
    }
    std::string text = utf8(value);
    const mxChar *characters = mxGetChars(value), *end = characters + mxGetNumberOfElements(value);
    if (std::find(characters, end, 0) != end) {
        throw Failure{"value", name + " holds a NUL character after '" + text + "'"};
    }
    return text;
}

// The host's own file functions know ~, so users expect it.
std::string to_path(const mxArray *value) {
    const std::string path = to_text("the file name", value);
    const char *home = std::getenv("HOME");
    return home && path.rfind("~/", 0) == 0 ? home + path.substr(1) : path;
}

std::vector<double> to_numbers(const std::string &name, const mxArray *value) {
    if (!is_real(value) || !is_vector(value)) {
        wrong_type(name, value, "a real vector");
    }
    const tsketch_tensor numbers = to_tensor(name, mxIsDouble(value) ? value : evaluate("double", value));
    const auto *first = static_cast<const double *>(numbers.data);
    return {first, first + numbers.shape[0] * numbers.shape[1]};
}

double to_number(const std::string &name, const mxArray *value) {
    if (!is_real(value) || mxGetNumberOfElements(value) != 1) {
        wrong_type(name, value, "one real number");
    }
    return mxGetScalar(value);
}

std::string to_digits(const std::string &name, const mxArray *value) {
    const double number = to_number(name, value);
    switch (mxGetClassID(value)) {
    case mxUINT64_CLASS: return std::to_string(*static_cast<const uint64_t *>(mxGetData(value)));
    case mxINT64_CLASS: return std::to_string(*static_cast<const int64_t *>(mxGetData(value)));
    default: return digits(number);
    }
}

bool to_flag(const std::string &name, const mxArray *value) {
    const double number = to_number(name, value);
    if (number != 0 && number != 1) {
        throw Failure{"value", name + " is " + digits(number) + ", but must be true or false"};
    }
    return number == 1;
}

int64_t to_count(const std::string &name, const mxArray *value) {
    return whole(name, to_number(name, value), 0);
}

Shape to_shape(const std::string &name, const mxArray *value, bool may_be_open) {
    const std::vector<double> numbers = to_numbers(name, value);
    if (numbers.size() != 2 && numbers.size() != 3) {
        throw Failure{"value", name + " has length " + std::to_string(numbers.size()) + ", but needs 2 or 3"};
    }
    Shape shape = {1, 1, 1};
    for (size_t axis = 0; axis < numbers.size(); ++axis) {
        const bool open = may_be_open && axis == 2 && numbers[axis] == HUGE_VAL;
        const std::string element = name + "(" + std::to_string(axis + 1) + ")";
        shape[axis] = open ? TSKETCH_UNSET : whole(element, numbers[axis], 1);
    }
    return shape;
}

Shape to_offset(const mxArray *value) {
    const Shape first = value ? to_shape("offset", value) : Shape{1, 1, 1};
    return {first[0] - 1, first[1] - 1, first[2] - 1};
}

tsketch_tensor to_bytes(const mxArray *value) {
    if (!mxIsUint8(value) || !is_real(value) || !is_vector(value)) {
        wrong_type("bytes", value, "a uint8 vector");
    }
    const void *data = to_tensor("bytes", value).data;
    return tsketch_column_major(data, TSKETCH_UINT8, mxGetNumberOfElements(value), 1, 1);
}

Output::Output(const Shape &shape, tsketch_dtype dtype)
    : array(new_array(shape, type_of(dtype).host, is_complex(dtype))),
      tensor(tsketch_column_major(mxIsEmpty(array) ? nullptr : mxGetData(array), dtype, shape[0], shape[1],
                                  shape[2])) {}

mxArray *new_row(const int64_t *values, int64_t count) {
    const Output row({1, count, 1}, TSKETCH_FLOAT64);
    std::copy_n(values, count, static_cast<double *>(row.tensor.data));
    return row.array;
}

mxArray *new_column(const void *data, int64_t count, tsketch_dtype dtype) {
    const Output column({count, 1, 1}, dtype);
    std::copy_n(static_cast<const char *>(data), count * tsketch_dtype_size(dtype),
                static_cast<char *>(column.tensor.data));
    return column.array;
}

mxArray *new_column(tsketch_bytes *bytes) {
    const std::unique_ptr<tsketch_bytes, decltype(&tsketch_bytes_free)> owner(bytes, tsketch_bytes_free);
    const void *data = nullptr;
    size_t size = 0;
    check(tsketch_bytes_view(bytes, &data, &size));
    return new_column(data, size, TSKETCH_UINT8);
}

mxArray *new_struct(std::initializer_list<std::pair<const char *, mxArray *>> fields) {
    std::vector<const char *> names;
    for (const auto &field : fields) {
        names.push_back(field.first);
    }
    mxArray *result = mxCreateStructMatrix(1, 1, static_cast<int>(names.size()), names.data());
    for (const auto &[name, value] : fields) {
        mxSetField(result, 0, name, value);
    }
    return result;
}

} // namespace gateway
