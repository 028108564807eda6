// Shrinkage, completion and robust PCA in the C++ wrapper.

#include "helpers.hpp"

// Under the identity as its transform, slice t has the singular values 3 (t + 1) and t + 1.
static Tensor<> diagonal() {
    Tensor<> a(2, 4, 3);
    for (int t = 0; t < 3; t++) a(0, 0, t) = 3 * (t + 1), a(1, 1, t) = t + 1;
    return a;
}

static Options untransformed() {
    Tensor<> l(3, 3);
    l(0, 0) = l(1, 1) = l(2, 2) = 1;
    return Options().transform(l);
}

static Tensor<> smooth_video() {
    Tensor<> a(Axes{3, 12, 10, 2}.with_slice_axes(1, 2));
    for (int k = 0; k < 720; k++)
        a.data()[k] = (2 + std::sin(k / 20 % 12 / 4.0)) * (2 + std::cos(k / 2 % 10 / 3.0 + k / 240)) + k % 2;
    return a;
}

TEST(a_threshold_is_a_number_a_vector_or_a_function) {
    const auto a = diagonal();
    const auto options = untransformed();
    BELOW(std::abs(nuclear_norm(a, options) - 24) + std::abs(spectral_norm(a, options) - 9), 1e-12);
    BELOW(std::abs(slice_values(a, options)(0, 1) - 6), 1e-12);
    BELOW(std::abs(shrink(a, 2, options)(0, 0, 1) - 4), 1e-12);
    BELOW(std::abs(shrink<float>(a, {0, 0.5}, options)(1, 1, 2) - 2.5), 1e-6);

    Tensor<> out(a.axes());
    const auto values = shrink_into(out, a, [](Tensor<> old) { return old(0, 1) -= 1, old; }, options);
    CHECK(values.shape() == Shape{2, 3, 1});
    BELOW(std::abs(values(0, 1) - 5) + std::abs(values(1, 2) - 3), 1e-12);
    BELOW(std::abs(out(0, 0, 1) - 5) + std::abs(out(1, 1, 0) - 1), 1e-12);
}

TEST(a_bad_threshold_or_setting_throws) {
    const auto a = diagonal();
    THROWS(shrink(a, -1), value, "-1");
    THROWS(shrink(a, {1, 2, 3}), value, "3");
    THROWS(shrink(a, std::vector<double>()), value, "0");
    THROWS(shrink(a, [](const Tensor<> &) { return Tensor<>(3, 2); }), value, "2 x 3");
    THROWS(shrink(a, [](Tensor<> old) { return old(0, 0) = NAN, old; }), value, "NaN");
    THROWS(Recovery().weight(-1), value, "weight is -1");
    THROWS(Recovery().max_steps(-1), value, "max_steps is -1");
    THROWS(Recovery().smooth({64}), value, "axis[64]");
    THROWS(robust_pca(a, {}, Recovery().smooth({3})), value, "smooth");
}

TEST(completion_fills_the_nans_and_tells_how_it_went) {
    const auto truth = smooth_video();
    auto a = truth;
    for (std::size_t k = 0; k < a.size(); k += 7) a.data()[k] = NAN;
    const auto found = complete(a, {}, Recovery().smooth({1, 2}));
    BELOW(gap(found.tensor, truth), 0.02);
    CHECK(found.tensor.data()[1] == a.data()[1] && found.outliers.size() == 0 && found.converged);
    CHECK(found.smooth == std::vector<std::int64_t>{1, 2} && found.slice_axes[1] == 2);
    BELOW(found.holdout_error.value_or(1), 0.1);

    const auto stopped = complete<float>(a, {}, Recovery().smooth({}).max_steps(2).keep_slice_axes(true));
    CHECK(!stopped.converged && stopped.steps == 2 && stopped.smooth.empty());
}

TEST(robust_pca_finds_an_outlier_unless_its_weight_is_large) {
    auto a = smooth_video();
    a(1, 5, 4, 0) += 20;
    const auto found = robust_pca(a);
    BELOW(std::abs(found.outliers(1, 5, 4, 0) - 20), 1);
    BELOW(gap(found.tensor, smooth_video()), 0.05);
    CHECK(!found.holdout_error);
    Tensor<> out(a.axes());
    robust_pca_into(out, std::nullopt, a, {}, Recovery().weight(100));
    BELOW(gap(out, a), 0.01);
}
