#include "factors.hpp"

#include <algorithm>

namespace gateway {
namespace {

const std::map<int32_t, std::string> TRANSFORMS = {
    {TSKETCH_TRANSFORM_DCT, "dct"},
    {TSKETCH_TRANSFORM_DFT, "dft"},
    {TSKETCH_TRANSFORM_U, "u"},
    {TSKETCH_TRANSFORM_MATRIX, "matrix"},
};

// MATLAB gives null for a field or a cell that was never assigned, and shows it as [].
const mxArray *or_empty(const mxArray *value) { return value ? value : mxCreateDoubleMatrix(0, 0, mxREAL); }

const mxArray *field(const mxArray *f, const std::string &name) {
    const int number = mxGetFieldNumber(f, name.c_str());
    if (number < 0) {
        throw Failure{"value", "F has no field " + name + "; it must be a whole result of tsketch"};
    }
    return or_empty(mxGetFieldByNumber(f, 0, number));
}

int32_t transform_named(const std::string &name) {
    for (const auto &[code, known] : TRANSFORMS) {
        if (known == name) {
            return code;
        }
    }
    throw Failure{"value", "F.transform is '" + name + "', but must be dct, dft, u or matrix"};
}

tsketch_info description(const mxArray *f) {
    tsketch_info info = {};
    const Shape shape = to_shape("F.shape", field(f, "shape"));
    std::copy(shape.begin(), shape.end(), info.shape);
    info.rel_error = to_number("F.relError", field(f, "relError"));
    info.norm = to_number("F.norm", field(f, "norm"));
    info.estimated = to_flag("F.estimated", field(f, "estimated"));
    info.transform = transform_named(to_text("F.transform", field(f, "transform")));
    info.source_dtype = dtype_named("F.sourceClass", to_text("F.sourceClass", field(f, "sourceClass")),
                                    to_flag("F.sourceComplex", field(f, "sourceComplex")));
    return info;
}

// Q, C and P of each slice in turn.
std::vector<tsketch_tensor> parts(const mxArray *f, size_t slices) {
    std::vector<tsketch_tensor> tensors;
    for (size_t i = 0; i < slices; ++i) {
        for (const std::string name : {"Q", "C", "P"}) {
            const mxArray *cells = field(f, name);
            if (!mxIsCell(cells) || mxGetNumberOfElements(cells) != slices) {
                wrong_type("F." + name, cells, "a cell array of " + std::to_string(slices) + " matrices");
            }
            const std::string element = "F." + name + "{" + std::to_string(i + 1) + "}";
            tensors.push_back(to_tensor(element, or_empty(mxGetCell(cells, i))));
        }
    }
    return tensors;
}

} // namespace

Factors Factors::from_struct(const Call &call, const mxArray *f) {
    if (!mxIsStruct(f) || mxGetNumberOfElements(f) != 1) {
        wrong_type("F", f, "one result of tsketch, which is a struct");
    }
    const tsketch_info info = description(f);
    const std::vector<tsketch_tensor> tensors = parts(f, info.shape[2]);
    const tsketch_tensor matrix = to_tensor("F.transformMatrix", field(f, "transformMatrix"));

    // The user's callback is to see one run from 0 to 1: that of the work which follows.
    tsketch_options options = call.options;
    options.progress = nullptr;
    Factors factors(call, [&](tsketch_factors **out) {
        const tsketch_tensor *given = matrix.data ? &matrix : nullptr;
        return tsketch_factors_from_parts(&info, given, tensors.data(), &options, out);
    });
    const std::vector<int64_t> ranks = factors.ranks();
    if (to_numbers("F.ranks", field(f, "ranks")) != std::vector<double>(ranks.begin(), ranks.end())) {
        throw Failure{"value", "F.ranks differs from the sizes of F.C; lower a rank with tsketch.truncate"};
    }
    return factors;
}

std::vector<int64_t> Factors::ranks() const {
    std::vector<int64_t> ranks(info.shape[2]);
    check(tsketch_factors_ranks(get(), ranks.data(), info.shape[2]));
    return ranks;
}

mxArray *Factors::to_struct() const {
    const auto [m, n, slices] = info.shape;
    const std::vector<int64_t> ranks = this->ranks();
    mxArray *qs = mxCreateCellMatrix(1, slices), *cs = mxCreateCellMatrix(1, slices),
            *ps = mxCreateCellMatrix(1, slices);
    for (int64_t i = 0; i < slices; ++i) {
        const int64_t r = ranks[i];
        const tsketch_dtype dtype = info.factor_dtype;
        const Output q({m, r, 1}, dtype), c({r, r, 1}, dtype), p({n, r, 1}, dtype);
        check(tsketch_factors_slice(get(), i, &q.tensor, &c.tensor, &p.tensor));
        mxSetCell(qs, i, q.array);
        mxSetCell(cs, i, c.array);
        mxSetCell(ps, i, p.array);
    }
    const Output matrix = info.matrix_dtype ? Output({slices, slices, 1}, info.matrix_dtype)
                                            : Output({0, 0, 1}, TSKETCH_FLOAT64);
    if (info.matrix_dtype) {
        check(tsketch_factors_transform_matrix(get(), &matrix.tensor));
    }
    return new_struct({
        {"shape", new_row(info.shape, 3)},
        {"ranks", new_row(ranks.data(), slices)},
        {"relError", mxCreateDoubleScalar(info.rel_error)},
        {"norm", mxCreateDoubleScalar(info.norm)},
        {"estimated", mxCreateLogicalScalar(info.estimated != 0)},
        {"stored", mxCreateDoubleScalar(static_cast<double>(info.stored))},
        {"transform", mxCreateString(TRANSFORMS.at(info.transform).c_str())},
        {"transformMatrix", matrix.array},
        {"sourceClass", mxCreateString(class_name(info.source_dtype))},
        {"sourceComplex", mxCreateLogicalScalar(is_complex(info.source_dtype))},
        {"Q", qs},
        {"C", cs},
        {"P", ps},
    });
}

} // namespace gateway
