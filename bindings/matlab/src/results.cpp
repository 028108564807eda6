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

const std::string APPROXIMATE_OPTIONS =
    "Rank, Tol, Method, Transform, SliceAxes, Operator, Pilot, Safeguard, "
    "CoreSize, Oversample, PowerIters, Missing, Seed, Threads";

Results approximate(Call &call) {
    Tensor a = call.tensor("A");
    call.optional_as("Rank");
    call.read_options(APPROXIMATE_OPTIONS + ", Progress");
    call.arrange(a.axes);
    return {Factors(call, [&](auto out) { return tsketch_approximate(a, &call.options, out); }).to_struct()};
}

Results memory_needed(Call &call) {
    Axes axes(to_shape("shape", call.required("shape")));
    call.optional_as("Rank");
    call.read_options("Route, Class, Complex, " + APPROXIMATE_OPTIONS);
    call.arrange(axes);
    const std::string route = call.option("Route") ? to_text("Route", call.option("Route")) : "memory";
    const tsketch_axes raw = axes.raw();
    int64_t bytes = 0;
    check(tsketch_memory_needed(&raw, call.data_dtype(), route.c_str(), &call.options, &bytes));
    return {new_row({bytes})};
}

Results reconstruct(Call &call) {
    const mxArray *f = call.required("F");
    const Shape offset = to_offset(call.optional()), extents = to_shape("shape", call.optional());
    call.read_options("Class, Fill, Threads, Progress");
    const Factors factors = Factors::from_struct(call, f);
    const tsketch_dtype natural = factors.info.dtype;
    const Output b(factors.axes.block(offset, extents),
                   call.dtype_option(class_name(natural), is_complex(natural)));
    const Shape first = fitted(offset, b.axes.order(), 0);
    const bool fill = call.option("Fill") && to_flag("Fill", call.option("Fill"));
    const auto write = fill ? tsketch_factors_reconstruct_filled : tsketch_factors_reconstruct;
    call.finish(write(factors.get(), first.data(), &call.options, b));
    return {b.array};
}

Results truncate(Call &call) {
    const mxArray *f = call.required("F");
    call.optional_as("Rank");
    call.read_options("Rank, Tol, Threads, Progress");
    const Factors factors = Factors::from_struct(call, f);
    const auto make = [&](auto out) { return tsketch_factors_truncate(factors.get(), &call.options, out); };
    return {Factors(call, make).to_struct()};
}

Results svd(Call &call) {
    const Factors factors = sole_result(call);
    const Axes &axes = factors.axes;
    const int64_t r = factors.info.max_rank;
    const tsketch_dtype dtype = factors.info.dtype;
    const Output u(axes.with_slice(axes.m(), r), dtype), s(axes.with_slice(r, r), dtype),
        v(axes.with_slice(axes.n(), r), dtype);
    call.finish(tsketch_factors_svd(factors.get(), &call.options, u, s, v));
    return {u.array, s.array, v.array};
}

Results singular_values(Call &call) {
    const Factors factors = sole_result(call);
    const int64_t count = factors.info.max_rank;
    const Output values({count, 1, 1}, TSKETCH_FLOAT64);
    call.finish(
        tsketch_factors_singular_values(factors.get(), &call.options, values.elements<double>(), count));
    return {values.array};
}

Results compare(Call &call) {
    Tensor a = call.tensor("A");
    const mxArray *b = call.required("B");
    const mxArray *offset = mxIsStruct(b) ? call.optional() : nullptr;
    call.read_options("Threads, Progress");
    double rel_error = 0, psnr = 0;
    if (mxIsStruct(b)) {
        const Factors factors = Factors::from_struct(call, b);
        const Shape &whole = factors.axes.shape;
        a.axes.shape = fitted(a.axes.shape, whole.size());
        if (!offset && a.axes.shape != whole) {
            throw Failure{"value", "A is " + describe(a.axes.shape) + ", but its approximation is " +
                                       describe(whole) + "; give an offset to compare a block"};
        }
        const Shape first = fitted(to_offset(offset), whole.size(), 0);
        factors.axes.block(first, a.axes.shape);
        call.finish(
            tsketch_factors_compare(factors.get(), a, first.data(), &call.options, &rel_error, &psnr));
    } else {
        call.finish(tsketch_compare(a, to_tensor("B", b), &call.options, &rel_error, &psnr));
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
    {"approximate", approximate},
    {"reconstruct", reconstruct},
    {"truncate", truncate},
    {"compare", compare},
    {"result.svd", svd},
    {"result.singularValues", singular_values},
    {"save", save},
    {"load", load},
    {"toBytes", pack},
    {"fromBytes", unpack},
    {"memoryNeeded", memory_needed},
};

} // namespace gateway
