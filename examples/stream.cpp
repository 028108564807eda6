// Sketches a video one frame at a time, without knowing its length or ever holding it whole.
//
//     c++ -std=c++17 stream.cpp $(pkg-config --cflags --libs tsketch)

#include <cmath>
#include <iostream>
#include <tsketch.hpp>

constexpr int rows = 90, columns = 120;

// A bright spot that drifts to the right.
static tsketch::Tensor<std::uint8_t> frame(int t) {
    tsketch::Tensor<std::uint8_t> picture(rows, columns);
    for (int i = 0; i < rows; i++)
        for (int j = 0; j < columns; j++)
            picture(i, j) = static_cast<std::uint8_t>(255 / (1 + std::hypot(i - 45, j - 40 - t) / 20));
    return picture;
}

int main() {
    try {
        const auto options = tsketch::Options().rank(12).pilot(frame(0));
        tsketch::Sketch sketch({rows, columns, tsketch::open_ended}, options);
        for (int t = 0; t < 30; t++) sketch.add(frame(t), {0, 0, t});

        const tsketch::Factors factors = sketch.finalize();
        std::cout << "estimated error " << factors.rel_error() << ", PSNR of the last frame "
                  << factors.compare(frame(29), {0, 0, 29}).psnr << " dB\n";
    } catch (const tsketch::Error &error) {
        std::cerr << "tsketch: " << error.what() << '\n';
        return 1;
    }
}
