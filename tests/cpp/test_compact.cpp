// Compact archives in the C++ wrapper.

#include <cerrno>

#include "helpers.hpp"

template <class T> static Tensor<T> waves(const Axes &axes) {
    Tensor<T> a(axes);
    double k = 0;
    for (T &value : a) value = static_cast<T>(128 + 100 * std::sin(k++ / 50));
    return a;
}

TEST(an_archive_gives_back_the_axes_and_the_type_within_its_tolerance) {
    const auto a = waves<std::uint8_t>(Axes{4, 30, 20, 3}.with_slice_axes(1, 2));
    const Bytes bytes = compress(a, 0.02);
    const auto b = decompress<std::uint8_t>(bytes);
    CHECK(bytes.size() < a.size() / 4 && b.axes() == a.axes());
    BELOW(gap(b, a), 0.02);
    THROWS(decompress(bytes), type, "uint8");

    write_bytes(scratch_path(), bytes);
    const Compact archive = Compact(read_bytes(scratch_path()));
    CHECK(archive.dtype() == DType::uint8 && !archive.lossless() && !archive.has_gaps());
    BELOW(std::abs(archive.rel_error() - gap(b, a)), 1e-12);
    CHECK(archive.decompress<std::uint8_t>({2, 5, 0, 0}, {1, 3, 20, 3})(0, 1, 7, 2) == b(2, 6, 7, 2));
    CHECK(load(scratch_path()).axes() == a.axes());
}

TEST(an_archive_without_loss_keeps_its_bytes_and_knows_a_matrix) {
    const auto a = noise({12, 10});
    const Compact archive(compress(a, 1e-15));
    CHECK(archive.lossless() && archive.info().axes.order == 2 && gap(archive.decompress(), a) == 0);
    CHECK(Compact(compress(noise(12, 10, 1), 0.5)).info().axes.order == 3);
}

TEST(gaps_come_back_as_their_marker_or_in_a_mask) {
    auto a = waves<std::int16_t>({30, 20, 3});
    Tensor<bool> mask(a.axes()), gaps(a.axes());
    a(4, 5, 1) = -9999, mask(4, 5, 1) = true;
    CHECK(decompress<std::int16_t>(compress(a, 0.02, Options().missing(-9999)))(4, 5, 1) == -9999);
    const Compact archive(compress(a, 0.02, Options().missing(mask)));
    archive.decompress_into(a, gaps);
    CHECK(archive.has_gaps() && std::equal(gaps.begin(), gaps.end(), mask.begin()) && a(4, 5, 1) != -9999);
}

TEST(a_bad_tolerance_archive_or_file_throws) {
    Bytes bytes = compress(noise(6, 5, 2), 0.5);
    bytes.pop_back();
    THROWS(compress(noise(6, 5, 2), -1), value, "tol is -1");
    THROWS(decompress(bytes), format, "truncated");
    THROWS(read_bytes(scratch_path()), io, scratch_file());
    THROWS(read_bytes(scratch_path().parent_path()), io, "cannot read");
}
