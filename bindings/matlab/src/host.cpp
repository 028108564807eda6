#include "host.hpp"

#include <algorithm>
#include <cstdlib>
#include <functional>
#include <numeric>

#include "failure.hpp"

#ifdef TSKETCH_OCTAVE
#include "quit.h"
#define mxArrayToUTF8String mxArrayToString
#else
// It is in MATLAB's libut, and in none of its headers.
extern "C" bool utIsInterruptPending();
#endif

namespace gateway {

mxArray *evaluate(const char *function, const mxArray *first, const mxArray *second) {
    mxArray *result = nullptr, *arguments[] = {const_cast<mxArray *>(first), const_cast<mxArray *>(second)};
    if (mexCallMATLAB(1, &result, second ? 2 : 1, arguments, function) != 0 || !result) {
        throw Failure{"internal", std::string(function) + " gave no result"};
    }
    return result;
}

std::string utf8(const mxArray *characters) {
    char *buffer = mxArrayToUTF8String(characters);
    if (!buffer) {
        throw std::bad_alloc();
    }
    std::string text = buffer;
    mxFree(buffer);
    return text;
}

#ifdef TSKETCH_OCTAVE

// Octave copies an array from mxCreateNumericArray when it is returned, and Octave 7 allocates only half of
// an interleaved complex one. An array that the interpreter makes has neither fault.
mxArray *new_array(const Shape &shape, const Class &type, bool complex) {
    mxArray *extents = mxCreateDoubleMatrix(1, shape.size(), mxREAL);
    std::copy(shape.begin(), shape.end(), static_cast<double *>(mxGetData(extents)));
    mxArray *array = evaluate("zeros", extents, mxCreateString(type.name));
    if (complex) {
        mxArray *real = array;
        array = evaluate("complex", real);
        mxDestroyArray(real);
    }
    const double count = std::accumulate(shape.begin(), shape.end(), 1.0, std::multiplies<double>());
    if (mxGetClassID(array) != type.id || mxGetNumberOfElements(array) != count ||
        (count > 0 && mxIsComplex(array) != complex)) {
        throw Failure{"internal", "zeros or complex gave a wrong array; is one of them shadowed?"};
    }
    return array;
}

// Left to mxGetData, the expansion of a diagonal matrix leaks, and overruns a half array if it is complex.
const mxArray *addressable(const mxArray *array) { return evaluate("full", array); }

void poll_interrupt() { octave_quit(); }

int64_t default_threads() { return TSKETCH_UNSET; }

#else

mxArray *new_array(const Shape &shape, const Class &type, bool complex) {
    const std::vector<mwSize> extents(shape.begin(), shape.end());
    return type.id == mxLOGICAL_CLASS ? mxCreateLogicalArray(extents.size(), extents.data())
                                      : mxCreateUninitNumericArray(extents.size(), extents.data(), type.id,
                                                                   complex ? mxCOMPLEX : mxREAL);
}

const mxArray *addressable(const mxArray *array) { return array; }

void poll_interrupt() {
    if (utIsInterruptPending()) {
        throw Failure{"cancelled", "the call was interrupted"};
    }
}

// It is 1 in the workers of a parallel pool, which would otherwise each start a thread for every core.
int64_t default_threads() {
    const bool left_to_library = std::getenv("TSKETCH_NUM_THREADS") || std::getenv("OMP_NUM_THREADS");
    mxArray *limit = nullptr;
    if (left_to_library || mexCallMATLAB(1, &limit, 0, nullptr, "maxNumCompThreads") != 0 || !limit) {
        return TSKETCH_UNSET;
    }
    return static_cast<int64_t>(mxGetScalar(limit));
}

#endif

} // namespace gateway
