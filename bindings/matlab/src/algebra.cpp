// The commands of the algebra.
#include <algorithm>

#include "call.hpp"

namespace gateway {
namespace {

const std::string OPTIONS = "Transform, SliceAxes, Threads, Progress";

Output transposed_output(const Call &call, const Tensor &a) {
    return Output(a.axes.with_slice(a.axes.n(), a.axes.m()), call.result_dtype(a.dtype));
}

template <auto direction> Results transform(Call &call) {
    const Tensor a = call.sole_operand(OPTIONS);
    tsketch_dtype dtype = 0;
    check(tsketch_transformed_dtype(a.dtype, &call.options, &dtype));
    const Output b(a.axes, dtype);
    call.finish(direction(a, &call.options, b));
    return {b.array};
}

template <auto operation> Results flip(Call &call) {
    const Tensor a = call.sole_operand(OPTIONS);
    const Output b = transposed_output(call, a);
    call.finish(operation(a, &call.options, b));
    return {b.array};
}

Results pinv(Call &call) {
    const Tensor a = call.sole_operand("Rtol, " + OPTIONS);
    const Output x = transposed_output(call, a);
    call.finish(tsketch_pinv(a, call.number_option("Rtol"), &call.options, x));
    return {x.array};
}

Results u_matrix(Call &call) {
    const Tensor a = call.sole_operand("SliceAxes, Threads, Progress");
    const Shape tubes = a.axes.tubes();
    Results matrices;
    for (const int64_t extent : tubes) {
        const Output l({extent, extent}, is_complex(a.dtype) ? TSKETCH_COMPLEX128 : TSKETCH_FLOAT64);
        call.finish(tsketch_u_matrix_nd(a, matrices.size(), &call.options, l));
        matrices.push_back(l.array);
    }
    return {new_list(matrices)};
}

Results product(Call &call) {
    Tensor a = call.tensor("A"), b = call.tensor("B");
    call.read_options(OPTIONS);
    a.axes.shape = fitted(a.axes.shape, b.axes.order());
    call.arrange(a.axes);
    b.axes = Axes(fitted(b.axes.shape, a.axes.order()), a.axes.slice);
    const Output c(a.axes.with_slice(a.axes.m(), b.axes.n()), call.result_dtype(a.dtype, b.dtype));
    call.finish(tsketch_product(a, b, &call.options, c));
    return {c.array};
}

Results identity(Call &call) {
    const int64_t n = to_count("n", call.required("n"));
    const mxArray *p = call.required("p");
    Shape shape = mxGetNumberOfElements(p) > 1 ? to_counts("p", p) : Shape{to_count("p", p)};
    call.read_options("Class, " + OPTIONS);
    const auto [rows, columns] = to_slice_axes("SliceAxes", call.option("SliceAxes"));
    for (const size_t axis : {std::min(rows, columns), std::max(rows, columns)}) {
        shape.resize(std::max(shape.size(), axis), 1);
        shape.insert(shape.begin() + axis, n);
    }
    Axes axes(shape);
    call.arrange(axes);
    const tsketch_dtype dtype = call.dtype_option("double", false);
    if (dtype != TSKETCH_FLOAT64 && dtype != TSKETCH_FLOAT32) {
        const std::string name = class_name(dtype);
        throw Failure{"type", "Class is " + name + ", but must be double or single"};
    }
    const Output i(axes, call.result_dtype(dtype));
    call.finish(tsketch_identity(&call.options, i));
    return {i.array};
}

Results qr(Call &call) {
    const Tensor a = call.sole_operand(OPTIONS);
    const int64_t m = a.axes.m(), n = a.axes.n(), inner = std::min(m, n);
    const tsketch_dtype dtype = call.result_dtype(a.dtype);
    const Output q(a.axes.with_slice(m, inner), dtype), r(a.axes.with_slice(inner, n), dtype);
    call.finish(tsketch_qr(a, &call.options, q, r));
    return {q.array, r.array};
}

Results svd(Call &call) {
    Tensor a = call.tensor("A");
    call.optional_as("Rank");
    call.read_options("Rank, " + OPTIONS);
    call.arrange(a.axes);
    const int64_t m = a.axes.m(), n = a.axes.n();
    const int64_t rank = call.options.rank, r = std::min({m, n, rank == TSKETCH_UNSET ? m : rank});
    const tsketch_dtype dtype = call.result_dtype(a.dtype);
    const Output u(a.axes.with_slice(m, r), dtype), s(a.axes.with_slice(r, r), dtype),
        v(a.axes.with_slice(n, r), dtype);
    call.finish(tsketch_svd(a, rank, &call.options, u, s, v));
    return {u.array, s.array, v.array};
}

Results singular_values(Call &call) {
    const Tensor a = call.sole_operand(OPTIONS);
    const int64_t count = std::min(a.axes.m(), a.axes.n());
    const Output values({count, 1, 1}, TSKETCH_FLOAT64);
    call.finish(tsketch_singular_values(a, &call.options, values.elements<double>(), count));
    return {values.array};
}

Results tubal_rank(Call &call) {
    const Tensor a = call.sole_operand("Rtol, " + OPTIONS);
    int64_t rank = 0;
    call.finish(tsketch_tubal_rank(a, call.number_option("Rtol"), &call.options, &rank));
    return {new_row({rank})};
}

Results tail_energy(Call &call) {
    Tensor a = call.tensor("A");
    const int64_t rank = to_count("k", call.required("k"));
    call.read_options(OPTIONS);
    call.arrange(a.axes);
    double energy = 0;
    call.finish(tsketch_tail_energy(a, rank, &call.options, &energy));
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
