# What the library says about itself.

"""
    TSketch.version() -> VersionNumber

The version of the libtsketch in use.
"""
version() = VersionNumber(unsafe_string(foreign(:version, Cstring)))

"""
    TSketch.library_path() -> String

The file of the libtsketch in use. The variable `TSKETCH_LIBRARY` chooses it before the first call.
"""
library_path() = Libdl.dlpath(library())

"""
    TSketch.blas_info() -> (; name, kernel, threads)

The BLAS that libtsketch uses, the kernel that it chose, and the threads of a large call.
"""
function blas_info()
    name, kernel = Ref{Cstring}(), Ref{Cstring}()
    threads = ask(Int64, :blas_info, name, kernel)
    return (name = unsafe_string(name[]), kernel = unsafe_string(kernel[]), threads = Int(threads))
end
