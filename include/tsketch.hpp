// tsketch for C++17: a header-only wrapper of tsketch.h. MIT OR Apache-2.0.
//
// A failure throws tsketch::Error. A function that returns a Tensor<T> takes T as its template argument,
// double by default; complex values need a complex T. Its `_into` form writes into the caller's memory.

#ifndef TSKETCH_HPP
#define TSKETCH_HPP

#include "tsketch/algebra.hpp"
#include "tsketch/axes.hpp"
#include "tsketch/compact.hpp"
#include "tsketch/factors.hpp"
#include "tsketch/library.hpp"
#include "tsketch/options.hpp"
#include "tsketch/recovery.hpp"
#include "tsketch/stream.hpp"
#include "tsketch/tensor.hpp"

#endif
