// The C++ wrapper. The C tests hold the numbers to their definitions; these check that each call arrives.

#include <cerrno>
#include <locale>
#include <numeric>

#include "helpers.hpp"

namespace {

template <class Rank, class = void> constexpr bool takes_rank = false;
template <class Rank>
constexpr bool takes_rank<Rank, std::void_t<decltype(approximate(std::declval<View>(), Rank{}))>> = true;

static_assert(takes_rank<int> && takes_rank<std::size_t> && !takes_rank<double>);
static_assert(dtype_of<const unsigned char> == DType::uint8 && dtype_of<short> == DType::int16 &&
              dtype_of<unsigned> == DType::uint32 && dtype_of<long long> == DType::int64 &&
              dtype_of<bool> == DType::boolean && dtype_of<std::complex<float>> == DType::complex64);
static_assert(!std::is_convertible_v<View, MutableView> &&
              !std::is_convertible_v<const Tensor<> &, MutableView> &&
              !std::is_convertible_v<Tensor<>, MutableView>);
static_assert(!std::is_copy_constructible_v<Sketch> && std::is_nothrow_move_constructible_v<Sketch> &&
              std::is_move_assignable_v<Passes> && std::is_copy_constructible_v<Factors>);

}  // namespace

TEST(views_of_containers_and_pointers_read_the_callers_memory_in_its_order) {
    std::vector<int> values(24);
    std::iota(values.begin(), values.end(), 0);
    const auto read = [](const View &view) { return backward(forward(view)); };
    CHECK(row_major(values, {2, 3, 4}).c()->data == values.data());
    BELOW(std::abs(read(row_major(values, {2, 3, 4}))(1, 0, 2) - 14), 1e-12);
    BELOW(std::abs(read(column_major(std::as_const(values).data(), {2, 3, 4}))(1, 0, 2) - 13), 1e-12);
    BELOW(std::abs(read(strided(&values[23], {2, 3, 4}, {-1, 0, -5}))(1, 2, 2) - 12), 1e-12);
    BELOW(std::abs(read(row_major(values, {2, 3, 4}).block({1, 1, 1}, {1, 2, 2}))(0, 1, 0) - 21), 1e-12);
    BELOW(std::abs(read(row_major(values, {2, 3, 4}).slice(3))(0, 1) - 7), 1e-12);
}

TEST(a_view_or_tensor_that_would_leave_its_memory_is_refused) {
    std::vector<float> values(23);
    THROWS(row_major(values, {2, 3, 4}), value, "2 x 3 x 4 takes 24 elements, but the container has 23");
    THROWS(strided(values.data(), {2, 1, 1}, {INT64_MAX / 2, 1, 1}), value, "address space");
    THROWS(Tensor<>(2, 3, 4).view().block({1, 0, 0}, {2, 3, 4}), value, "offset[1, 0, 0] does not fit");
    THROWS(Tensor<>(2, 3, 4).view().slice(-1), value, "does not fit");
    THROWS(Tensor<>(2, -3, 4), value, "2 x -3 x 4");
    THROWS(Tensor<>(1LL << 32, 1LL << 32, 1), value, "address space");
}

TEST(each_setter_reaches_its_field) {
    const auto options = Options()
                             .rank(3)
                             .tol(0.1)
                             .method(Method::t_sketch)
                             .transform(Transform::u)
                             .operator_kind(Operator::count)
                             .pilot(Pilot::mean)
                             .safeguard(false)
                             .core_size(9)
                             .oversample(2)
                             .power_iters(4)
                             .seed(UINT64_MAX)
                             .threads(5);
    const tsketch_options &c = *options.c();
    CHECK(c.rank == 3 && c.tol == 0.1 && c.method == TSKETCH_METHOD_T_SKETCH &&
          c.transform == TSKETCH_TRANSFORM_U);
    CHECK(c.operator_kind == TSKETCH_OPERATOR_COUNT && c.pilot == TSKETCH_PILOT_MEAN && c.safeguard == 0);
    CHECK(c.core_size == 9 && c.oversample == 2 && c.power_iters == 4 && c.seed == UINT64_MAX &&
          c.threads == 5);
}

TEST(a_tolerance_survives_a_locale_with_a_decimal_comma) {
    struct Comma : std::numpunct<char> {
        char do_decimal_point() const override { return ','; }
    };
    const std::locale before = std::locale::global(std::locale(std::locale::classic(), new Comma));
    CHECK(Options().tol(1.0 / 3).c()->tol == 1.0 / 3);
    std::locale::global(before);
}

TEST(minus_one_does_not_pass_for_an_option_that_is_not_given) {
    THROWS(Options().rank(-1), value, "rank is -1");
    THROWS(Options().tol(-1), value, "tol is -1");
    THROWS(Options().power_iters(-1), value, "power_iters is -1");
    THROWS(pinv(noise(2, 2, 2), {}, -1), value, "rtol is -1");
}

TEST(options_keep_a_temporary_matrix_through_copies) {
    const auto a = noise(8, 7, 3);
    Options copy;
    {
        const auto options = Options().transform(u_matrix(a)).pilot(noise(8, 7, 1));
        copy = options;
    }
    const Factors factors = approximate(a, 7, copy);
    CHECK(factors.transform() == Transform::matrix);
    BELOW(gap(factors.transform_matrix(), u_matrix(a)), 1e-15);
    BELOW(gap(factors.reconstruct(), a), 1e-12);
    CHECK(approximate(a, 2, copy.transform(Transform::dft).pilot(Pilot::none)).transform() == Transform::dft);
}

TEST(a_result_tells_its_figures_and_gives_blocks) {
    const auto a = noise(9, 7, 4);
    const Factors factors = approximate(a, 3, Options().method(Method::t_svd).transform(Transform::dft));
    const auto whole = factors.reconstruct();
    CHECK(factors.shape() == a.shape() && factors.max_rank() == 3 && factors.stored() > 0 &&
          !factors.estimated());
    CHECK(factors.ranks() == std::vector<std::int64_t>(4, 3));
    CHECK(factors.dtype() == DType::float64 && factors.source_dtype() == DType::float64 &&
          factors.factor_dtype() == DType::complex128);
    BELOW(std::abs(factors.norm() - std::sqrt(std::inner_product(a.begin(), a.end(), a.begin(), 0.0))),
          1e-12);
    BELOW(std::abs(factors.rel_error() - gap(whole, a)), 1e-12);
    BELOW(std::abs(factors.compare(a).rel_error - gap(whole, a)), 1e-12);
    BELOW(std::abs(factors.compare(a).psnr - psnr(a, whole)), 1e-9);
    BELOW(std::abs(factors.reconstruct<float>({5, 1, 2}, {2, 3, 1})(1, 2) - whole(6, 3, 2)), 1e-6);

    std::array<double, 9 * 7> frame{};
    factors.reconstruct_into(column_major(frame, {9, 7, 1}), {0, 0, 3});
    BELOW(std::abs(frame[2 + 9 * 5] - whole(2, 5, 3)), 1e-12);
}

TEST(a_result_is_truncated_decomposed_and_made_again_from_its_slices) {
    const auto a = noise<Complex>(9, 7, 3);
    const Factors factors = approximate(a, Options().tol(0.3));
    const auto whole = factors.reconstruct<Complex>();
    BELOW(gap(whole, a), 0.3);
    CHECK(factors.truncate(2).max_rank() == 2);
    BELOW(gap(factors.truncate(Options().tol(0.6)).reconstruct<Complex>(), a), 0.6);

    const auto [u, s, v] = factors.svd<Complex>();
    BELOW(gap(product<Complex>(product<Complex>(u, s), transpose<Complex>(v)), whole), 1e-12);
    BELOW(std::abs(factors.singular_values().at(1) - singular_values(whole).at(1)), 1e-12);

    std::vector<Slice<Complex>> slices;
    std::vector<std::array<View, 3>> parts;
    for (int t = 0; t < 3; t++) slices.push_back(factors.slice<Complex>(t));
    for (const auto &[q, c, p] : slices) parts.push_back({q, c, p});
    BELOW(gap(Factors::from_parts(factors.info(), parts).reconstruct<Complex>(), whole), 1e-14);
    parts.pop_back();
    THROWS(Factors::from_parts(factors.info(), parts), value, "2 slices, but the shape has 3");
    THROWS(factors.slice<Complex>(3), value, "slice[3]");
    THROWS(factors.reconstruct<double>(), type, "complex");
}

TEST(a_result_comes_back_from_a_file_and_from_bytes) {
    const Factors factors = approximate(noise(9, 7, 3), 2);
    factors.save(scratch_path());
    CHECK(gap(load(scratch_path()).reconstruct(), factors.reconstruct()) == 0);
    CHECK(gap(Factors::from_bytes(factors.to_bytes()).reconstruct(), factors.reconstruct()) == 0);
    THROWS(Factors::from_bytes(Bytes{}), format, "");
    THROWS(factors.save(scratch_file() + std::string("\0.npz", 5)), value, "NUL");
}

TEST(a_missing_file_throws_with_its_errno) {
    int code = 0;
    try {
        load(scratch_path());
    } catch (const Error &error) {
        code = error.os_error();
    }
    CHECK(code == ENOENT);
}

TEST(the_algebra_keeps_its_laws) {
    const auto dft = Options().transform(Transform::dft);
    const auto a = noise(6, 4, 3), square = noise(4, 4, 3, 2);
    BELOW(gap(product(inverse(square, dft), square, dft), identity(4, 3, dft)), 1e-11);
    BELOW(gap(product(pinv(a, dft), a, dft), identity(4, 3, dft)), 1e-11);
    BELOW(std::abs(forward<Complex>(a, dft)(1, 2, 0) - (a(1, 2, 0) + a(1, 2, 1) + a(1, 2, 2))), 1e-14);
    CHECK(transpose(a, dft).shape() == Shape{4, 6, 3});
    BELOW(std::abs(transpose(a, dft)(2, 5, 1) - a(5, 2, 2)), 1e-14);

    const auto [q, r] = qr(a, dft);
    Tensor<> r_alone(4, 4, 3);
    qr_into(std::nullopt, r_alone, a, dft);
    BELOW(gap(product(q, r, dft), a), 1e-13);
    BELOW(gap(r_alone, r), 1e-13);

    const auto [u, s, v] = svd(a, Options().rank(2));
    const auto best = product(product(u, s), transpose(v));
    const double total = tail_energy(a, 0);
    CHECK(tubal_rank(best) == 2 && tubal_rank(a) == 4 && tubal_rank(a, {}, 0.999) == 1 &&
          svd(a).s.shape()[0] == 4);
    BELOW(std::abs(tail_energy(a, 2) - total * std::pow(gap(best, a), 2)), 1e-12);
    BELOW(std::abs(compare(a, best).rel_error - gap(best, a)), 1e-14);
    CHECK(result_dtype(DType::float32, DType::complex64) == DType::complex64 &&
          result_dtype(DType::uint8) == DType::float64);
    CHECK(transformed_dtype(DType::float32, dft) == DType::complex64);
}

TEST(a_sketch_of_frames_gives_the_result_of_the_whole_tensor) {
    const auto a = noise(12, 10, 3);
    const auto options = Options().rank(3).method(Method::two_sided).pilot(a.view().slice(0)).threads(1);
    Sketch sketch({12, 10, open_ended}, options), other = Sketch::from_bytes(sketch.to_bytes());
    sketch.add(a.view().slice(0));
    sketch.save(scratch_path());
    sketch = Sketch::load(scratch_path());
    for (int round = 0; round < 2; round++) other.add(a.view().block({0, 0, 1}, {12, 10, 2}), {0, 0, 1});
    other.scale(0.5);
    sketch.merge(other);
    CHECK(sketch.shape() == a.shape() && sketch.is_open() && sketch.rank() == 3 &&
          sketch.dtype() == DType::float64);
    CHECK(sketch.finalize().estimated());
    BELOW(gap(sketch.finalize().reconstruct(), approximate(a, options).reconstruct()), 1e-10);

    const State state = sketch.state();
    CHECK(state.dtype == DType::float64 &&
          Sketch({4, 4, 2}, Options().rank(1), DType::complex64).state().dtype == DType::float32);
    std::fill_n(static_cast<double *>(state.data), state.count, 0.0);
    CHECK(sketch.finalize().norm() == 0);
    THROWS(check_signatures(sketch.signature(), Sketch({12, 10, open_ended}, Options().rank(2)).signature()),
           value, "rank");
}

TEST(passes_meet_a_tolerance_with_blocks_that_a_copy_adds) {
    const auto a = noise(12, 10, 3);
    Passes passes(a.shape(), Options().tol(0.4));
    CONTAINS(passes.signature().c_str(), "12 x 10 x 3");
    while (!passes.done()) {
        Passes copy = Passes::from_bytes(passes.to_bytes());
        passes.add(a.view().block({0, 0, 0}, {12, 4, 3}));
        copy.add(a.view().block({0, 4, 0}, {12, 6, 3}), {0, 4, 0});
        const State sum = passes.state(), share = copy.state();
        for (std::int64_t k = 0; k < sum.count; k++)
            static_cast<double *>(sum.data)[k] += static_cast<double *>(share.data)[k];
        passes.advance();
    }
    CHECK(passes.completed() >= 2);
    BELOW(gap(passes.finish().reconstruct(), a), 0.4);
}

TEST(an_object_that_was_moved_from_throws) {
    Sketch sketch({4, 4, 2}, Options().rank(1));
    Factors factors = sketch.finalize();
    const Sketch new_sketch = std::move(sketch);
    const Factors new_factors = std::move(factors);
    THROWS(sketch.scale(2), value, "null");
    THROWS(factors.rel_error(), value, "null");
    CHECK(new_sketch.shape() == new_factors.shape());
}

TEST(a_callback_watches_or_cancels) {
    const auto a = noise(9, 7, 3);
    std::vector<double> seen;
    auto options = Options().progress([&](double fraction) { seen.push_back(fraction); });
    approximate(a, 2, options);
    CHECK(seen.size() >= 2 && seen.front() == 0 && seen.back() == 1);
    THROWS(approximate(a, 2, options.progress([](double) { return false; })), cancelled, "cancel");
    CHECK(approximate(a, 2, options.progress(nullptr)).max_rank() == 2);
}

TEST(what_a_callback_throws_reaches_the_caller_and_the_next_call_works) {
    struct Stop {
        int call;
    };
    // Large enough for worker threads. Under valgrind they still run at the second report.
    const auto a = noise(200, 190, 4);
    for (int stop_at = 0; stop_at <= 1; stop_at++) {
        int calls = 0, caught = -1;
        try {
            approximate(a, 40, Options().method(Method::two_sided).progress([&](double) {
                if (calls++ == stop_at) throw Stop{stop_at};
            }));
        } catch (const Stop &stop) {
            caught = stop.call;
        }
        CHECK(caught == stop_at && calls == stop_at + 1);
    }
    CHECK(approximate(noise(9, 7, 3), 2).max_rank() == 2);
}

TEST(the_library_describes_itself) {
    CHECK(version() == tsketch_version());
    const BlasInfo blas = blas_info();
    CHECK(!blas.name.empty() && !blas.kernel.empty() && blas.threads >= 1);
}
