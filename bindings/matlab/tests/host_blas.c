// Preloaded, this stands for a host that exports a BLAS and LAPACK of its own, as MATLAB does.
#include <unistd.h>

#define TRAP(name) \
    void name(void) { _exit(42); }
#define TRAP_ALL(name) TRAP(s##name) TRAP(d##name) TRAP(c##name) TRAP(z##name)

TRAP_ALL(gemm_)
TRAP_ALL(trsm_)
TRAP_ALL(geqrf_)
TRAP_ALL(potrf_)
TRAP_ALL(gesdd_)
