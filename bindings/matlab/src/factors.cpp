#include "factors.hpp"

#include <algorithm>
#include <optional>

namespace gateway {
namespace {

const std::map<int32_t, std::string> TRANSFORMS = {
    {TSKETCH_TRANSFORM_DCT, "dct"},
    {TSKETCH_TRANSFORM_DFT, "dft"},
    {TSKETCH_TRANSFORM_U, "u"},
    {TSKETCH_TRANSFORM_MATRIX, "matrix"},
};

const mxArray *field(const mxArray *f, const std::string &name) {
    const int number = mxGetFieldNumber(f, name.c_str());
    if (number < 0) {
        throw Failure{"value", "F has no field " + name + "; it must be a whole result of tsketch"};
    }
    return or_empty(mxGetFieldByNumber(f, 0, number));
}

// Null if the field is absent or [].
const mxArray *optional_field(const mxArray *f, const char *name) {
    const mxArray *value = mxGetField(f, 0, name);
    return value && !is_unset(value) ? value : nullptr;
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
    info.rel_error = to_number("F.relError", field(f, "relError"));
    info.norm = to_number("F.norm", field(f, "norm"));
    info.estimated = to_flag("F.estimated", field(f, "estimated"));
    info.source_dtype = dtype_named("F.sourceClass", to_text("F.sourceClass", field(f, "sourceClass")),
                                    to_flag("F.sourceComplex", field(f, "sourceComplex")));
    return info;
}

// A field with a value for each tube axis.
std::vector<const mxArray *> per_axis(const mxArray *f, const std::string &name, const Axes &axes) {
    const mxArray *value = field(f, name);
    const std::vector<const mxArray *> list = to_list(value);
    if (list.size() != axes.order() - 2) {
        wrong_type("F." + name, value, "one value for each tube dimension of " + describe(axes.shape));
    }
    return list;
}

bool has_one_for_each_slice(const mxArray *value, const Axes &axes) {
    return axes.order() == 3 ? static_cast<int64_t>(mxGetNumberOfElements(value)) == axes.tubes()[0]
                             : fitted(size_of(value), 2) == axes.grid();
}

// Q, C and P of each slice in turn.
std::vector<tsketch_tensor> parts(const mxArray *f, const Axes &axes) {
    const std::string names[] = {"Q", "C", "P"};
    std::map<std::string, std::vector<const mxArray *>> lists;
    for (const std::string &name : names) {
        const mxArray *cells = field(f, name);
        lists[name] = to_list(cells);
        if (!mxIsCell(cells) || !has_one_for_each_slice(cells, axes)) {
            wrong_type("F." + name, cells, "a cell array of " + describe(axes.tubes()) + " matrices");
        }
    }
    std::vector<tsketch_tensor> tensors;
    for (const int64_t place : axes.places()) {
        for (const std::string &name : names) {
            const std::string element = "F." + name + "{" + std::to_string(place + 1) + "}";
            tensors.push_back(to_matrix(element, lists[name][place]));
        }
    }
    return tensors;
}

void check_ranks(const mxArray *given, const std::vector<int64_t> &ranks, const Axes &axes) {
    const auto *numbers = static_cast<const double *>(to_doubles("F.ranks", given).data);
    const Shape places = axes.places();
    const auto agrees = [&](int64_t rank, int64_t place) { return numbers[place] == rank; };
    if (!has_one_for_each_slice(given, axes) ||
        !std::equal(ranks.begin(), ranks.end(), places.begin(), agrees)) {
        throw Failure{"value", "F.ranks differs from the sizes of F.C; lower a rank with tsketch.truncate"};
    }
}

} // namespace

Factors Factors::from_struct(Call &call, const mxArray *f) {
    if (!mxIsStruct(f) || mxGetNumberOfElements(f) != 1) {
        wrong_type("F", f, "one result of tsketch, which is a struct");
    }
    call.all_fields = mxGetFieldNumber(f, "sliceAxes") >= 0;
    const Axes axes(to_shape("F.shape", field(f, "shape")),
                    to_slice_axes("F.sliceAxes", optional_field(f, "sliceAxes")));
    const tsketch_info info = description(f);
    const std::vector<tsketch_tensor> tensors = parts(f, axes);
    std::vector<int32_t> transforms;
    for (const mxArray *name : per_axis(f, "transform", axes)) {
        transforms.push_back(transform_named(to_text("F.transform", name)));
    }
    std::vector<tsketch_tensor> matrices;
    for (const mxArray *value : per_axis(f, "transformMatrix", axes)) {
        const tsketch_tensor matrix = to_matrix("F.transformMatrix", value);
        matrices.push_back(matrix.data ? matrix : tsketch_tensor{});
    }

    tsketch_options options = call.without_progress();
    std::optional<Tensor> mask;
    if (const mxArray *missing = optional_field(f, "missing")) {
        mask = to_mask("F.missing", missing, axes.order());
        check(tsketch_options_set_matrix(&options, "missing", *mask));
    }
    const tsketch_axes raw = axes.raw();
    Factors factors(call, [&](tsketch_factors **out) {
        return tsketch_factors_from_parts_nd(&info, &raw, transforms.data(), matrices.data(), tensors.data(),
                                             &options, out);
    });
    check_ranks(field(f, "ranks"), factors.ranks(), axes);
    return factors;
}

std::vector<int64_t> Factors::ranks() const {
    std::vector<int64_t> ranks(info.shape[2]);
    check(tsketch_factors_ranks(get(), ranks.data(), info.shape[2]));
    return ranks;
}

mxArray *Factors::to_struct() const {
    const std::vector<int64_t> ranks = this->ranks();
    const Shape grid = axes.grid(), places = axes.places();
    const std::vector<mwSize> size(grid.begin(), grid.end());
    const auto new_cells = [&] { return mxCreateCellArray(size.size(), size.data()); };
    mxArray *qs = new_cells(), *cs = new_cells(), *ps = new_cells();
    const Output rank_grid(grid, TSKETCH_FLOAT64);
    for (size_t i = 0; i < places.size(); ++i) {
        const int64_t r = ranks[i];
        const tsketch_dtype dtype = info.factor_dtype;
        const Output q({axes.m(), r}, dtype), c({r, r}, dtype), p({axes.n(), r}, dtype);
        check(tsketch_factors_slice(get(), i, q, c, p));
        mxSetCell(qs, places[i], q.array);
        mxSetCell(cs, places[i], c.array);
        mxSetCell(ps, places[i], p.array);
        rank_grid.elements<double>()[places[i]] = static_cast<double>(r);
    }
    std::vector<mxArray *> transforms, matrices;
    for (const int64_t extent : axes.tubes()) {
        int32_t transform = 0;
        tsketch_dtype dtype = 0;
        check(tsketch_factors_tube_transform(get(), transforms.size(), &transform, &dtype, nullptr));
        const Output matrix = dtype ? Output({extent, extent}, dtype) : Output({0, 0}, TSKETCH_FLOAT64);
        if (dtype) {
            check(tsketch_factors_tube_transform(get(), transforms.size(), nullptr, nullptr, matrix));
        }
        transforms.push_back(mxCreateString(TRANSFORMS.at(transform).c_str()));
        matrices.push_back(matrix.array);
    }
    std::vector<std::pair<const char *, mxArray *>> fields = {
        {"shape", new_row(axes.shape)},
        {"ranks", rank_grid.array},
        {"relError", mxCreateDoubleScalar(info.rel_error)},
        {"norm", mxCreateDoubleScalar(info.norm)},
        {"estimated", mxCreateLogicalScalar(info.estimated != 0)},
        {"stored", mxCreateDoubleScalar(static_cast<double>(info.stored))},
        {"transform", new_list(transforms)},
        {"transformMatrix", new_list(matrices)},
        {"sourceClass", mxCreateString(class_name(info.source_dtype))},
        {"sourceComplex", mxCreateLogicalScalar(is_complex(info.source_dtype))},
        {"Q", qs},
        {"C", cs},
        {"P", ps},
    };
    int64_t gaps = 0;
    check(tsketch_factors_missing(get(), nullptr, &gaps, nullptr));
    // Only structs with the same fields join in one array, and users have saved arrays without these.
    if (all_fields_ || gaps || axes.order() > 3 || axes.slice != std::array<int64_t, 2>{0, 1}) {
        fields.push_back({"sliceAxes", new_dimensions({axes.slice[0], axes.slice[1]})});
        const Output missing = gaps ? Output(axes, TSKETCH_BOOL) : Output({0, 0}, TSKETCH_FLOAT64);
        check(tsketch_factors_missing(get(), nullptr, nullptr, gaps ? missing.get() : nullptr));
        fields.push_back({"missing", missing.array});
    }
    return new_struct(fields);
}

} // namespace gateway
