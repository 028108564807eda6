// The entry of the MEX file: tsketch_mex(COMMAND, ...). Only the package calls it.
#include <algorithm>
#include <utility>

#include "call.hpp"

namespace gateway {
namespace {

Results version(Call &call) {
    call.read_options();
    return {mxCreateString(tsketch_version())};
}

Results blas_info(Call &call) {
    call.read_options();
    const char *name = nullptr, *kernel = nullptr;
    int64_t threads = 0;
    check(tsketch_blas_info(&name, &kernel, &threads));
    return {new_struct({
        {"name", mxCreateString(name)},
        {"kernel", mxCreateString(kernel)},
        {"threads", new_row({threads})},
    })};
}

const Commands LIBRARY_COMMANDS = {{"version", version}, {"blasInfo", blas_info}};

Results dispatch(Call &call) {
    const std::string name = to_text("the command", call.required("the command"));
    for (const auto *commands : {&RESULT_COMMANDS, &ALGEBRA_COMMANDS, &STREAM_COMMANDS, &COMPACT_COMMANDS,
                                 &RECOVERY_COMMANDS, &LIBRARY_COMMANDS}) {
        if (const auto found = commands->find(name); found != commands->end()) {
            return found->second(call);
        }
    }
    throw Failure{"usage", "'" + name + "' is no command; build the package again"};
}

void run(size_t wanted, mxArray *outputs[], int count, const mxArray *inputs[]) {
    Call call(inputs, inputs + count, wanted);
    const Results results = dispatch(call);
    if (wanted > results.size()) {
        throw Failure{"usage", "too many outputs: there are " + std::to_string(results.size())};
    }
    // There is room for one output, ans, even if none is asked for.
    std::copy_n(results.begin(), std::min(std::max<size_t>(wanted, 1), results.size()), outputs);
}

} // namespace
} // namespace gateway

void mexFunction(int nlhs, mxArray *plhs[], int nrhs, const mxArray *prhs[]) {
    // `clear mex` must not take the sketches away, nor this code from under a progress callback.
    // mexIsLocked would not do: in a package, Octave searches its whole path and then answers no.
    static bool locked = false;
    if (!std::exchange(locked, true)) {
        mexLock();
    }
    // Raising an error does not return, so by then only these, which outlive the call, may own memory.
    static std::string identifier, message;
    mxArray *exception = nullptr;
    try {
        gateway::run(nlhs, plhs, nrhs, prhs);
        return;
    } catch (const gateway::Failure &failure) {
        identifier = std::string("tsketch:") + failure.kind;
        message = failure.message;
    } catch (const std::bad_alloc &) {
        identifier = "tsketch:memory";
        message = "out of memory";
    } catch (const gateway::CallbackFailure &failure) {
        exception = failure.exception;
    }
    if (exception) {
        mexCallMATLAB(0, nullptr, 1, &exception, "rethrow");
    }
    mexErrMsgIdAndTxt(identifier.c_str(), "%s", message.c_str());
}
