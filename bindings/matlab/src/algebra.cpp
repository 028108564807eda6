// The commands of the algebra.
#include <algorithm>

#include "call.hpp"

namespace gateway {
namespace {

const std::string OPTIONS = "Transform, Threads, Progress";

tsketch_dtype result_dtype(const Call &call, tsketch_dtype a, tsketch_dtype b = 0) {
    tsketch_dtype dtype = 0;
    check(tsketch_result_dtype(a, b, &call.options, &dtype));
    return dtype;
}

tsketch_tensor sole_operand(Call &call, const std::string &accepted = OPTIONS) {
    const tsketch_tensor a = call.tensor("A");
    call.read_options(accepted);
    return a;
}

double rtol(const Call &call) {
    const mxArray *given = call.option("Rtol");
    const double value = given ? to_number("Rtol", given) : TSKETCH_UNSET;
    // The library would take -1 for the default.
    if (given && value < 0) {
        throw Failure{"value", "Rtol is " + to_digits("Rtol", given) + ", but must be at least 0"};
    }
    return value;
}

Output transposed_output(const Call &call, const tsketch_tensor &a) {
    return Output({a.shape[1], a.shape[0], a.shape[2]}, result_dtype(call, a.dtype));
}

template <auto direction> Results transform(Call &call) {
    const tsketch_tensor a = sole_operand(call);
    tsketch_dtype dtype = 0;
    check(tsketch_transformed_dtype(a.dtype, &call.options, &dtype));
    const Output b(shape_of(a), dtype);
    call.finish(direction(&a, &call.options, &b.tensor));
    return {b.array};
}

template <auto operation> Results flip(Call &call) {
    const tsketch_tensor a = sole_operand(call);
    const Output b = transposed_output(call, a);
    call.finish(operation(&a, &call.options, &b.tensor));
    return {b.array};
}

Results pinv(Call &call) {
    const tsketch_tensor a = sole_operand(call, "Rtol, " + OPTIONS);
    const Output x = transposed_output(call, a);
    call.finish(tsketch_pinv(&a, rtol(call), &call.options, &x.tensor));
    return {x.array};
}

Results u_matrix(Call &call) {
    const tsketch_tensor a = sole_operand(call, "Threads, Progress");
    const Output l({a.shape[2], a.shape[2], 1}, is_complex(a.dtype) ? TSKETCH_COMPLEX128 : TSKETCH_FLOAT64);
    call.finish(tsketch_u_matrix(&a, &call.options, &l.tensor));
    return {l.array};
}

Results product(Call &call) {
    const tsketch_tensor a = call.tensor("A"), b = call.tensor("B");
    call.read_options(OPTIONS);
    const Output c({a.shape[0], b.shape[1], a.shape[2]}, result_dtype(call, a.dtype, b.dtype));
    call.finish(tsketch_product(&a, &b, &call.options, &c.tensor));
    return {c.array};
}

Results identity(Call &call) {
    const int64_t n = to_count("n", call.required("n")), p = to_count("p", call.required("p"));
    call.read_options("Class, " + OPTIONS);
    const tsketch_dtype dtype = call.dtype_option("double", false);
    if (dtype != TSKETCH_FLOAT64 && dtype != TSKETCH_FLOAT32) {
        const std::string name = class_name(dtype);
        throw Failure{"type", "Class is " + name + ", but must be double or single"};
    }
    const Output i({n, n, p}, result_dtype(call, dtype));
    call.finish(tsketch_identity(&call.options, &i.tensor));
    return {i.array};
}

Results qr(Call &call) {
    const tsketch_tensor a = sole_operand(call);
    const auto [m, n, p] = a.shape;
    const tsketch_dtype dtype = result_dtype(call, a.dtype);
    const Output q({m, std::min(m, n), p}, dtype), r({std::min(m, n), n, p}, dtype);
    call.finish(tsketch_qr(&a, &call.options, &q.tensor, &r.tensor));
    return {q.array, r.array};
}

Results svd(Call &call) {
    const tsketch_tensor a = call.tensor("A");
    call.optional_rank();
    call.read_options("Rank, " + OPTIONS);
    const auto [m, n, p] = a.shape;
    const int64_t rank = call.options.rank, r = std::min({m, n, rank == TSKETCH_UNSET ? m : rank});
    const tsketch_dtype dtype = result_dtype(call, a.dtype);
    const Output u({m, r, p}, dtype), s({r, r, p}, dtype), v({n, r, p}, dtype);
    call.finish(tsketch_svd(&a, rank, &call.options, &u.tensor, &s.tensor, &v.tensor));
    return {u.array, s.array, v.array};
}

Results singular_values(Call &call) {
    const tsketch_tensor a = sole_operand(call);
    const int64_t count = std::min(a.shape[0], a.shape[1]);
    const Output values({count, 1, 1}, TSKETCH_FLOAT64);
    call.finish(tsketch_singular_values(&a, &call.options, static_cast<double *>(values.tensor.data), count));
    return {values.array};
}

Results tubal_rank(Call &call) {
    const tsketch_tensor a = sole_operand(call, "Rtol, " + OPTIONS);
    int64_t rank = 0;
    call.finish(tsketch_tubal_rank(&a, rtol(call), &call.options, &rank));
    return {new_row(&rank, 1)};
}

Results tail_energy(Call &call) {
    const tsketch_tensor a = call.tensor("A");
    const int64_t rank = to_count("k", call.required("k"));
    call.read_options(OPTIONS);
    double energy = 0;
    call.finish(tsketch_tail_energy(&a, rank, &call.options, &energy));
    return {mxCreateDoubleScalar(energy)};
}

} // namespace

const Commands ALGEBRA_COMMANDS = {
    {"forward", transform<tsketch_forward>},
    {"backward", transform<tsketch_backward>},
    {"transpose", flip<tsketch_transpose>},
    {"inverse", flip<tsketch_inverse>},
    {"pinv", pinv},
    {"uMatrix", u_matrix},
    {"product", product},
    {"identity", identity},
    {"qr", qr},
    {"svd", svd},
    {"singularValues", singular_values},
    {"tubalRank", tubal_rank},
    {"tailEnergy", tail_energy},
};

} // namespace gateway
