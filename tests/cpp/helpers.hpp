// What the tests of the C++ wrapper share.

#ifndef HELPERS_HPP
#define HELPERS_HPP

#include <cmath>
#include <random>
#include <tsketch.hpp>

#include "../c/check.h"

using namespace tsketch;
using Complex = std::complex<double>;

// The expression throws an Error of that status, with a message that holds `part`.
#define THROWS(expression, kind, part)             \
    do {                                           \
        try {                                      \
            static_cast<void>(expression);         \
            CHECK(!"it throws");                   \
        } catch (const Error &error) {             \
            CHECK(error.status() == Status::kind); \
            CONTAINS(error.what(), part);          \
        }                                          \
    } while (false)

// On Windows a path would read a plain string in the system's code page.
inline std::filesystem::path scratch_path() { return std::filesystem::u8path(scratch_file()); }

template <class T = double> Tensor<T> noise(const Axes &axes, unsigned seed = 1) {
    std::mt19937 engine(seed);
    const auto draw = [&] { return static_cast<double>(engine() % 2001) / 1000 - 1; };
    Tensor<T> a(axes);
    for (T &value : a)
        if constexpr (std::is_same_v<T, Complex>) value = {draw(), draw()};
        else value = draw();
    return a;
}

template <class T = double>
Tensor<T> noise(std::int64_t m, std::int64_t n, std::int64_t p, unsigned seed = 1) {
    return noise<T>(Axes{m, n, p}, seed);
}

template <class T> double gap(const Tensor<T> &a, const Tensor<T> &b) {
    if (a.axes() != b.axes()) return INFINITY;
    double difference = 0, energy = 0;
    for (std::size_t k = 0; k < a.size(); k++) {
        difference += std::norm(a.data()[k] - b.data()[k]);
        energy += std::norm(b.data()[k]);
    }
    return std::sqrt(difference / energy);
}

#endif
