// A result as the library's handle and as the user's plain struct.
#pragma once

#include "call.hpp"

namespace gateway {

class Factors {
  public:
    // Takes over the handle that `make` stores.
    template <typename Make> Factors(const Call &call, Make make) : all_fields_(call.all_fields) {
        tsketch_factors *made = nullptr;
        const tsketch_status status = make(&made);
        handle_.reset(made);
        call.finish(status);
        check(tsketch_factors_info(made, &info));
        tsketch_axes raw;
        check(tsketch_factors_axes(made, &raw));
        axes = Axes(raw);
    }

    // Trusts nothing in the struct, which the user may have edited.
    static Factors from_struct(Call &call, const mxArray *f);
    mxArray *to_struct() const;

    const tsketch_factors *get() const { return handle_.get(); }

    tsketch_info info;
    Axes axes{Shape()};

  private:
    std::vector<int64_t> ranks() const;

    bool all_fields_;
    std::unique_ptr<tsketch_factors, decltype(&tsketch_factors_free)> handle_{nullptr, tsketch_factors_free};
};

} // namespace gateway
