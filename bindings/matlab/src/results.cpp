// The commands that make a result, or work on one.
#include "factors.hpp"

namespace gateway {
namespace {

// For a command whose only argument is a result.
Factors sole_result(Call &call, const char *accepted = "Threads, Progress") {
    const mxArray *f = call.required("F");
    call.read_options(accepted);
    return Factors::from_struct(call, f);
}

Results approximate(Call &call) {
    const tsketch_tensor a = call.tensor("A");
    call.optional_rank();
    call.read_options("Rank, Tol, Method, Transform, Operator, Pilot, Safeguard, CoreSize, Oversample, "
                      "PowerIters, Seed, Threads, Progress");
    return {Factors(call, [&](auto out) { return tsketch_approximate(&a, &call.options, out); }).to_struct()};
}

// Checked here, and not left to the library, because the output is allocated first.
Shape block_shape(const mxArray *given, const Shape &offset, const tsketch_info &info) {
    const Shape whole = {info.shape[0], info.shape[1], info.shape[2]};
    const Shape rest = {whole[0] - offset[0], whole[1] - offset[1], whole[2] - offset[2]};
    const Shape shape = given ? to_shape("shape", given) : rest;
    for (size_t axis = 0; axis < 3; ++axis) {
        if (rest[axis] < 1 || shape[axis] > rest[axis]) {
            const int64_t reach = offset[axis] + (given ? shape[axis] : 1);
            throw Failure{"value", "the block reaches index " + std::to_string(reach) + " of dimension " +
                                       std::to_string(axis + 1) + ", but the tensor is " + describe(whole)};
        }
    }
    return shape;
}

Results reconstruct(Call &call) {
    const mxArray *f = call.required("F");
    const Shape offset = to_offset(call.optional());
    const mxArray *shape = call.optional();
    call.read_options("Class, Threads, Progress");
    const Factors factors = Factors::from_struct(call, f);
    const tsketch_dtype natural = factors.info.dtype;
    const Output b(block_shape(shape, offset, factors.info),
                   call.dtype_option(class_name(natural), is_complex(natural)));
    call.finish(tsketch_factors_reconstruct(factors.get(), offset.data(), &call.options, &b.tensor));
    return {b.array};
}

Results truncate(Call &call) {
    const mxArray *f = call.required("F");
    call.optional_rank();
    call.read_options("Rank, Tol, Threads, Progress");
    const Factors factors = Factors::from_struct(call, f);
    const auto make = [&](auto out) { return tsketch_factors_truncate(factors.get(), &call.options, out); };
    return {Factors(call, make).to_struct()};
}

Results svd(Call &call) {
    const Factors factors = sole_result(call);
    const auto [m, n, p] = factors.info.shape;
    const int64_t r = factors.info.max_rank;
    const tsketch_dtype dtype = factors.info.dtype;
    const Output u({m, r, p}, dtype), s({r, r, p}, dtype), v({n, r, p}, dtype);
    call.finish(tsketch_factors_svd(factors.get(), &call.options, &u.tensor, &s.tensor, &v.tensor));
    return {u.array, s.array, v.array};
}

Results singular_values(Call &call) {
    const Factors factors = sole_result(call);
    const int64_t count = factors.info.max_rank;
    const Output values({count, 1, 1}, TSKETCH_FLOAT64);
    auto *data = static_cast<double *>(values.tensor.data);
    call.finish(tsketch_factors_singular_values(factors.get(), &call.options, data, count));
    return {values.array};
}

Results compare(Call &call) {
    const tsketch_tensor a = call.tensor("A");
    const mxArray *b = call.required("B");
    const mxArray *offset = mxIsStruct(b) ? call.optional() : nullptr;
    call.read_options("Threads, Progress");
    double rel_error = 0, psnr = 0;
    if (mxIsStruct(b)) {
        const Factors factors = Factors::from_struct(call, b);
        const Shape whole = {factors.info.shape[0], factors.info.shape[1], factors.info.shape[2]};
        if (!offset && shape_of(a) != whole) {
            throw Failure{"value", "A is " + describe(shape_of(a)) + ", but its approximation is " +
                                       describe(whole) + "; give an offset to compare a block"};
        }
        const Shape first = to_offset(offset);
        call.finish(
            tsketch_factors_compare(factors.get(), &a, first.data(), &call.options, &rel_error, &psnr));
    } else {
        const tsketch_tensor approximation = to_tensor("B", b);
        call.finish(tsketch_compare(&a, &approximation, &call.options, &rel_error, &psnr));
    }
    return {mxCreateDoubleScalar(rel_error), mxCreateDoubleScalar(psnr)};
}

Results save(Call &call) {
    const mxArray *f = call.required("F"), *path = call.required("the file name");
    call.read_options();
    const Factors factors = Factors::from_struct(call, f);
    check(tsketch_factors_save(factors.get(), to_path(path).c_str()));
    return {};
}

Results load(Call &call) {
    const std::string path = to_path(call.required("the file name"));
    call.read_options();
    return {Factors(call, [&](auto out) { return tsketch_factors_load(path.c_str(), out); }).to_struct()};
}

Results pack(Call &call) {
    tsketch_bytes *bytes = nullptr;
    check(tsketch_factors_to_bytes(sole_result(call, "").get(), &bytes));
    return {new_column(bytes)};
}

Results unpack(Call &call) {
    const tsketch_tensor bytes = to_bytes(call.required("bytes"));
    call.read_options();
    const auto make = [&](auto out) { return tsketch_factors_from_bytes(bytes.data, bytes.shape[0], out); };
    return {Factors(call, make).to_struct()};
}

} // namespace

const Commands RESULT_COMMANDS = {
    {"approximate", approximate}, {"reconstruct", reconstruct},
    {"truncate", truncate},       {"compare", compare},
    {"result.svd", svd},          {"result.singularValues", singular_values},
    {"save", save},               {"load", load},
    {"toBytes", pack},            {"fromBytes", unpack},
};

} // namespace gateway
