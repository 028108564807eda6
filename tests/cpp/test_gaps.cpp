// Tensors with gaps in the C++ wrapper.

#include "helpers.hpp"

namespace {

// A video of tubal rank 2, with `marker` at every eleventh entry.
struct Holed {
    Tensor<> truth, a;
    Tensor<bool> mask;

    explicit Holed(double marker) {
        const Axes axes = Axes{2, 16, 14, 3}.with_slice_axes(1, 2);
        a = truth = product(noise(axes.with_slice(16, 2)), noise(axes.with_slice(2, 14), 2));
        mask = Tensor<bool>(axes);
        for (std::size_t k = 0; k < a.size(); k += 11) a.data()[k] = marker, mask.data()[k] = true;
    }

    void check(const Factors &factors) const {
        const Tensor<bool> found = factors.missing().value_or(Tensor<bool>());
        CHECK(factors.missing_count() == 123 &&
              std::equal(found.begin(), found.end(), mask.begin(), mask.end()));
        CHECK(std::isnan(factors.reconstruct().data()[11]));
        BELOW(gap(factors.reconstruct(Options().fill(true)), truth), 0.05);
    }
};

}  // namespace

TEST(nan_a_value_and_a_mask_mark_gaps) {
    const Holed nans(NAN), marked(-9999);
    nans.check(approximate(nans.a, 2, Options().missing(NAN)));
    marked.check(approximate(marked.a, 2, Options().missing(marked.mask).missing(-9999)));
    Options copy;
    copy = Options().missing(Holed(0).mask);
    marked.check(approximate(marked.a, 2, copy));
    // The description of a view of order 4 must outlive that view too.
    copy = Options().missing(marked.mask.view());
    marked.check(Factors::from_bytes(approximate(marked.a, 2, copy).to_bytes()));
    CHECK(!approximate(marked.a, 2, copy.missing(std::nullopt)).missing());

    THROWS(approximate(nans.a, 2), value, "missing");
    THROWS(approximate(nans.a, 2, Options().missing(Tensor<bool>(16, 14, 6))), value, "16 x 14 x 6");
    THROWS(approximate(nans.a, 2, Options().missing(nans.a)), type, "bool");
    THROWS(Sketch(nans.a.axes(), Options().rank(2).missing(NAN)), value, "missing");
}

TEST(passes_take_blocks_with_masks_of_their_own) {
    const Holed holed(1e9);
    Passes passes(holed.a.axes(), Options().rank(2).missing(NAN));
    for (; !passes.done(); passes.advance())
        for (int top : {0, 8}) {
            const auto band = [&](const View &whole) { return whole.block({0, top, 0, 0}, {2, 8, 14, 3}); };
            passes.add_masked(band(holed.a), band(holed.mask), {0, top, 0, 0});
        }
    const Factors factors = passes.finish();
    holed.check(factors);
    bool two[2] = {false, true};
    factors.missing_into(row_major(two, {1, 1, 1, 2}), {0, 0, 7, 1});
    CHECK(two[0] && !two[1]);
}
