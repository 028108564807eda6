// Tensors of any order in the C++ wrapper.

#include <numeric>

#include "helpers.hpp"

// Frames x rows x columns x colours.
static Axes video() { return Axes{4, 9, 7, 3}.with_slice_axes(1, 2); }

// The elements of any view, which the transform and its inverse carry over.
static Tensor<> copied(const View &view) { return backward(forward(view)); }

TEST(every_way_to_spell_three_extents_is_taken) {
    const Shape shape{2, 3, 4};
    const std::vector<std::size_t> sizes{2, 3, 4};
    std::vector<double> values(24);
    CHECK(row_major(values, shape).shape() == shape && row_major(values, {{2, 3, 4}}).shape() == shape &&
          row_major(values, sizes).shape() == shape && Tensor<>{2, 3, 4}.shape() == shape);
    const View view({values.data(), TSKETCH_FLOAT64, {2, 3, 4}, {96, 32, 8}});
    CHECK(view.block({1}, {1, 3, 4}).c()->data == &values[12] &&
          view.block(Offset{0, 1, 1}, {1, 1, 1}).c()->data == &values[5]);
    CHECK(Tensor<>(2, 3).axes() == Axes{2, 3, 1} && row_major(values, {6, 4}).c()->shape[2] == 1);
}

TEST(views_of_order_4_read_the_callers_memory_in_its_order) {
    std::vector<int> values(120);
    std::iota(values.begin(), values.end(), 0);
    const View view = row_major(values, {2, 3, 4, 5}).with_slice_axes(2, 1);
    CHECK(view.shape() == Shape{4, 3, 10} && copied(view).axes() == view.axes());
    BELOW(std::abs(copied(view)(1, 0, 2, 3) - 73), 1e-12);
    BELOW(std::abs(copied(column_major(values, {2, 3, 4, 5}))(1, 0, 2, 3) - 85), 1e-12);
    BELOW(std::abs(copied(strided(&values[119], {2, 3, 4, 5}, {-1, 0, -2, -9}))(1, 2, 2, 3) - 87), 1e-12);
    BELOW(std::abs(copied(view.block({1, 1, 1, 1}, {1, 2, 2, 3}))(0, 1, 0, 2) - 108), 1e-12);
    // Slice 7 is at 1 and 2 along the tube axes.
    BELOW(std::abs(copied(view.slice(7))(3, 1) - (60 + 20 + 15 + 2)), 1e-12);
    BELOW(std::abs(copied(row_major(values, {10, 12}).with_slice_axes(1, 0).slice(0))(5, 2) - 29), 1e-12);
}

TEST(axes_and_offsets_that_do_not_fit_are_refused) {
    Tensor<> a(video());
    THROWS(Axes({5}), value, "order is 1");
    THROWS(Axes(std::vector<int>(9, 1)), value, "order is 9");
    THROWS(video().with_slice_axes(1, 1), value, "slice_axes[1, 1]");
    THROWS(a.view().with_slice_axes(0, 4), value, "from 0 to 3");
    THROWS(a.view().block({}, {4, 9, 7}), value, "must have the 4 axes");
    THROWS(a.view().slice(12), value, "slice[12]");
    THROWS(strided(a.data(), video(), {1, 2, 3}), value, "strides[1, 2, 3]");
    THROWS(Tensor<>(1 << 16, 1 << 16, 1 << 16, 1 << 16), value, "address space");
    THROWS(Sketch(video(), Options().rank(1)).add(a, {0, 0, 0}), value, "each of 4 axes");
    THROWS(Sketch({4, 4, 2}, Options().rank(1)).add(Tensor<>(4, 4), {0, 0, 0, 1}), value, "each of 3 axes");
    THROWS(u_matrix(a), value, "tube_axis must name one");
    THROWS(u_matrix(a, {}, 2), value, "tube_axis[2]");
    THROWS(Options().transform(std::vector<TubeTransform>(7, Transform::dct)), value, "more than 6");
    THROWS(Options().transform(std::vector<TubeTransform>()), value, "no entries");
    THROWS(Options().transform({Transform::dct, Transform::matrix}), value, "matrix");
}

TEST(each_tube_axis_takes_its_own_transform_and_the_options_keep_the_matrices) {
    const auto a = noise(video());
    Tensor<> swap(3, 3);
    swap(0, 1) = swap(1, 0) = swap(2, 2) = 1;
    Options copy = Options().transform({Transform::u, Transform::u, Transform::u});
    copy = Options(copy).transform({Transform::dft, std::move(swap)});
    const double sum = a(0, 5, 2, 1) + a(1, 5, 2, 1) + a(2, 5, 2, 1) + a(3, 5, 2, 1);
    BELOW(std::abs(forward<Complex>(a, copy)(0, 5, 2, 0) - sum), 1e-14);
}

TEST(a_result_of_order_4_keeps_its_axes_and_is_made_again_from_its_parts) {
    const auto a = noise(video());
    const Factors f = approximate(a, 3, Options().transform({Transform::dft, Transform::u}));
    const auto whole = Factors::from_bytes(f.to_bytes()).reconstruct();
    CHECK(f.axes() == video() && f.shape() == Shape{9, 7, 12} && f.ranks().size() == 12);
    CHECK(f.transform() == Transform::per_axis && f.tube_transform(0) == Transform::dft &&
          f.tube_transform(1) == Transform::u);
    BELOW(std::abs(f.rel_error() - gap(whole, a)), 1e-7);
    BELOW(gap(f.transform_matrix(1), u_matrix(a, {}, 1)), 1e-12);
    const auto frame = f.reconstruct({2, 0, 0, 0}, {1, 9, 7, 3});
    CHECK(frame.shape() == Shape{9, 7, 3});
    BELOW(std::abs(frame(0, 5, 2, 1) - whole(2, 5, 2, 1)) + f.compare(frame, {2, 0, 0, 0}).rel_error, 1e-12);

    const auto same = Options().transform({Transform::dft, f.transform_matrix(1)});
    const auto [u, s, v] = f.svd();
    BELOW(gap(product(product(u, s, same), transpose(v, same), same), whole), 1e-12);

    std::vector<Slice<Complex>> slices;
    std::vector<std::array<View, 3>> parts;
    for (int t = 0; t < 12; t++) slices.push_back(f.slice<Complex>(t));
    for (const auto &[q, c, p] : slices) parts.push_back({q, c, p});
    const std::vector<TubeTransform> each{Transform::dft, {f.transform_matrix(1), Transform::u}};
    BELOW(gap(Factors::from_parts(f.info(), f.axes(), each, parts).reconstruct(), whole), 1e-14);
    THROWS(Factors::from_parts(f.info(), f.axes(), {Transform::dft}, parts), value, "for 1 tube axes");
    THROWS(Factors::from_parts(f.info(), parts), value, "per-axis");
}

TEST(the_algebra_keeps_its_laws_at_order_4) {
    const auto a = noise(video()), square = noise(video().with_slice(7, 7));
    const auto [q, r] = qr(a);
    const auto [u, s, v] = svd(a);
    BELOW(gap(product(q, r), a) + gap(product(product(u, s), transpose(v)), a), 1e-12);
    BELOW(gap(product(pinv(a), a), identity(square.axes())), 1e-10);
    BELOW(gap(product(inverse(square), square), identity(square.axes())), 1e-10);
}

TEST(frames_entries_and_passes_give_the_result_of_the_whole_tensor) {
    const auto a = noise(video());
    const auto options = Options().rank(3).method(Method::two_sided).pilot(Pilot::none);
    Sketch sketch(Axes{open_ended, 9, 7, 3}.with_slice_axes(1, 2), options);
    sketch.add(a.view().block({1, 0, 0, 0}, {3, 9, 7, 3}), {1, 0, 0, 0});
    std::vector<std::int64_t> indices;
    for (int k = 0; k < 9 * 7 * 3; k++) indices.insert(indices.end(), {0, k / 21, k / 3 % 7, k % 3});
    sketch.add_entries(indices.data(), row_major(a.data(), {9 * 7 * 3, 1}));
    sketch.add_entries({2, 5, 2, 1, 2, 5, 2, 1}, {1.5, 2.5});
    sketch.add_entries({2, 5, 2, 1}, std::vector<int>{-4});
    sketch.add_entries({}, {});
    THROWS(sketch.add_entries({2, 5, 2}, {1.0}), value, "the container has 3");
    THROWS(sketch.add_entries({2, 9, 2, 1}, {1.0}), value, "outside");
    CHECK(sketch.axes() == video() && sketch.open_axis() == 0 && !Sketch(video(), options).open_axis());
    BELOW(gap(sketch.finalize().reconstruct(), approximate(a, options).reconstruct()), 1e-10);

    Passes passes(video(), Options().tol(0.4));
    for (; !passes.done(); passes.advance())
        for (int top : {0, 3, 6}) passes.add(a.view().block({0, top, 0, 0}, {4, 3, 7, 3}), {0, top, 0, 0});
    BELOW(gap(passes.finish().reconstruct(), a), 0.4);
}

TEST(a_matrix_with_swapped_slice_axes_goes_to_the_slice_that_its_offset_names) {
    const auto frame = noise({4, 5});
    Sketch sketch({4, 5, open_ended}, Options().rank(1));
    sketch.add(frame.view().with_slice_axes(1, 0), {0, 0, 6});
    CHECK(sketch.shape()[2] == 7);
}

TEST(the_memory_of_a_route_follows_the_tensor_and_the_sketch) {
    const auto options = Options().rank(5);
    const Axes large{2000, 1500, 8, 3};
    const std::int64_t whole = memory_needed(large, options), bytes = 2000 * 1500 * 24 * 8;
    CHECK(whole >= bytes / 2 && memory_needed(large, options, DType::float32) < whole);
    CHECK(memory_needed(large, options, DType::float64, Route::passes) < bytes / 2);
    CHECK(memory_needed(large, options, DType::float64, Route::sketch) >=
          8 * Sketch(large, options).state().count);
}
