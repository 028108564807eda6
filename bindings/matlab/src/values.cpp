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

bool is_whole(double number, int least) {
    return number >= least && number <= 0x1p53 && number == std::floor(number);
}

int64_t whole(const std::string &name, double number, int least) {
    if (!is_whole(number, least)) {
        throw Failure{"value", name + " is " + digits(number) + ", but must be a whole number from " +
                                   std::to_string(least) + " to 2^53"};
    }
    return static_cast<int64_t>(number);
}

} // namespace

void wrong_type(const std::string &name, const mxArray *value, const std::string &wanted) {
    std::string found;
    if (is_array(value) || mxIsChar(value) || mxIsCell(value) || mxIsStruct(value)) {
        found = describe(size_of(value)) + (mxIsSparse(value) ? " sparse " : " ") +
                (mxIsComplex(value) ? "complex " : "");
    }
    throw Failure{"type", name + " is a " + found + mxGetClassName(value) + ", but must be " + wanted};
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

const tsketch_tensor *Tensor::get() const {
    described_ = tsketch_nd_column_major(data, dtype, axes.order(), axes.shape.data());
    described_.axes = axes.raw();
    reference_ = tsketch_nd(&described_);
    return &reference_;
}

Shape size_of(const mxArray *value) {
    const mwSize *extents = mxGetDimensions(value);
    return Shape(extents, extents + mxGetNumberOfDimensions(value));
}

Tensor to_tensor(const std::string &name, const mxArray *value) {
    if (!is_array(value)) {
        wrong_type(name, value, "a numeric or logical array");
    }
    if (mxIsSparse(value)) {
        wrong_type(name, value, "dense; use full(), or give its entries to addEntries of a tsketch.Sketch");
    }
    if (mxGetNumberOfDimensions(value) > TSKETCH_MAX_ORDER) {
        wrong_type(name, value, "an array of at most 8 dimensions; use reshape() or squeeze()");
    }
    value = addressable(value);
    const void *data = mxIsEmpty(value) ? nullptr : mxGetData(value);
    return {data, dtype_named(name, mxGetClassName(value), mxIsComplex(value)), Axes(size_of(value))};
}

Tensor to_mask(const std::string &name, const mxArray *value, size_t order) {
    if (!mxIsLogical(value) || mxIsSparse(value)) {
        wrong_type(name, value, "a dense logical array");
    }
    Tensor mask = to_tensor(name, value);
    mask.axes.shape = fitted(mask.axes.shape, order);
    return mask;
}

tsketch_tensor to_matrix(const std::string &name, const mxArray *value) {
    const Tensor matrix = to_tensor(name, value);
    if (matrix.axes.order() > 3) {
        wrong_type(name, value, "a matrix");
    }
    const Shape &shape = matrix.axes.shape;
    return tsketch_column_major(matrix.data, matrix.dtype, shape[0], shape[1], shape[2]);
}

tsketch_tensor to_column(const std::string &name, const mxArray *value) {
    const Tensor vector = to_tensor(name, value);
    if (!is_vector(value)) {
        wrong_type(name, value, "a vector");
    }
    return tsketch_column_major(vector.data, vector.dtype, mxGetNumberOfElements(value), 1, 1);
}

const mxArray *or_empty(const mxArray *value) { return value ? value : mxCreateDoubleMatrix(0, 0, mxREAL); }

std::vector<const mxArray *> to_list(const mxArray *value) {
    if (!mxIsCell(value)) {
        return {value};
    }
    std::vector<const mxArray *> elements(mxGetNumberOfElements(value));
    for (size_t i = 0; i < elements.size(); ++i) {
        elements[i] = or_empty(mxGetCell(value, i));
    }
    return elements;
}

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

Tensor to_doubles(const std::string &name, const mxArray *value) {
    if (!is_real(value)) {
        wrong_type(name, value, "a real array");
    }
    return to_tensor(name, mxIsDouble(value) ? value : evaluate("double", value));
}

std::vector<double> to_numbers(const std::string &name, const mxArray *value) {
    if (!is_real(value) || !is_vector(value)) {
        wrong_type(name, value, "a real vector");
    }
    const auto *first = static_cast<const double *>(to_doubles(name, value).data);
    return {first, first + mxGetNumberOfElements(value)};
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

Shape to_counts(const std::string &name, const mxArray *value, bool may_be_open) {
    Shape counts;
    for (const double number : to_numbers(name, value)) {
        const std::string element = name + "(" + std::to_string(counts.size() + 1) + ")";
        counts.push_back(may_be_open && number == HUGE_VAL ? TSKETCH_UNSET : whole(element, number, 1));
    }
    return counts;
}

Shape to_shape(const std::string &name, const mxArray *value, bool may_be_open) {
    const Shape shape = value ? to_counts(name, value, may_be_open) : Shape();
    if (value && (shape.size() < 2 || shape.size() > TSKETCH_MAX_ORDER)) {
        throw Failure{"value", name + " has length " + std::to_string(shape.size()) + ", but needs 2 to 8"};
    }
    return shape;
}

Shape to_offset(const mxArray *value) {
    Shape offset = to_shape("offset", value);
    for (int64_t &index : offset) {
        --index;
    }
    return offset;
}

Shape to_dimensions(const std::string &name, const mxArray *value, size_t order) {
    if (mxIsLogical(value)) {
        wrong_type(name, value, "the numbers of dimensions");
    }
    Shape axes = to_counts(name, value);
    for (int64_t &axis : axes) {
        if (static_cast<size_t>(axis) > order) {
            throw Failure{"value", name + " names dimension " + std::to_string(axis) + ", but the last is " +
                                       std::to_string(order)};
        }
        --axis;
    }
    return axes;
}

std::array<int64_t, 2> to_slice_axes(const std::string &name, const mxArray *value) {
    const Shape axes = value ? to_dimensions(name, value, TSKETCH_MAX_ORDER) : Shape{0, 1};
    if (axes.size() != 2 || axes[0] == axes[1]) {
        throw Failure{"value", name + " is " + utf8(evaluate("mat2str", value)) +
                                   ", but must be two different dimensions"};
    }
    return {axes[0], axes[1]};
}

Shape to_indexes(const std::string &name, const mxArray *value, size_t order) {
    const auto *numbers = static_cast<const double *>(to_doubles(name, value).data);
    const size_t rows = mxGetM(value), columns = std::min<size_t>(mxGetN(value), order);
    Shape indexes(rows * order);
    for (size_t column = 0; column < columns; ++column) {
        for (size_t row = 0; row < rows; ++row) {
            const double number = *numbers++;
            // The name of an element is made only for the message.
            if (!is_whole(number, 1)) {
                whole(name + "(" + std::to_string(row + 1) + ", " + std::to_string(column + 1) + ")", number,
                      1);
            }
            indexes[row * order + column] = static_cast<int64_t>(number) - 1;
        }
    }
    return indexes;
}

tsketch_tensor to_bytes(const mxArray *value) {
    if (!mxIsUint8(value) || !is_real(value) || !is_vector(value)) {
        wrong_type("bytes", value, "a uint8 vector");
    }
    return to_column("bytes", value);
}

Output::Output(const Axes &axes, tsketch_dtype dtype)
    : Tensor(nullptr, dtype, axes), array(new_array(axes.shape, type_of(dtype).host, is_complex(dtype))) {
    data = mxIsEmpty(array) ? nullptr : mxGetData(array);
}

mxArray *new_row(const Shape &values) {
    const Output row({1, static_cast<int64_t>(values.size())}, TSKETCH_FLOAT64);
    std::copy(values.begin(), values.end(), row.elements<double>());
    return row.array;
}

mxArray *new_dimensions(Shape axes) {
    for (int64_t &axis : axes) {
        ++axis;
    }
    return new_row(axes);
}

mxArray *new_list(const std::vector<mxArray *> &elements) {
    if (elements.size() == 1) {
        return elements[0];
    }
    mxArray *list = mxCreateCellMatrix(1, elements.size());
    for (size_t i = 0; i < elements.size(); ++i) {
        mxSetCell(list, i, elements[i]);
    }
    return list;
}

mxArray *new_column(const void *data, int64_t count, tsketch_dtype dtype) {
    const Output column({count, 1, 1}, dtype);
    std::copy_n(static_cast<const char *>(data), count * tsketch_dtype_size(dtype), column.elements<char>());
    return column.array;
}

mxArray *new_column(tsketch_bytes *bytes) {
    const Bytes owner(bytes, tsketch_bytes_free);
    const void *data = nullptr;
    size_t size = 0;
    check(tsketch_bytes_view(bytes, &data, &size));
    return new_column(data, size, TSKETCH_UINT8);
}

mxArray *new_struct(const std::vector<std::pair<const char *, mxArray *>> &fields) {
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
