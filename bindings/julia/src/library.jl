# Finds libtsketch, and calls its functions.

const LIBRARY = Ref{Ptr{Cvoid}}(C_NULL)
# A checkout, or an unpacked release.
const ROOT = normpath(@__DIR__, "..", "..", "..")

"The library's name as cargo writes it, and its folder and name below a prefix."
function names_on(system::Symbol)
    Sys.iswindows(system) && return "tsketch.dll", "bin", "tsketch.dll"
    Sys.isapple(system) && return "libtsketch.dylib", "lib", "libtsketch.0.dylib"
    return "libtsketch.so", "lib", "libtsketch.so.0"
end

function candidates(system::Symbol = Sys.KERNEL)
    named = get(ENV, "TSKETCH_LIBRARY", "")
    isempty(named) || return [named]
    built, folder, installed = names_on(system)
    paths = [joinpath(ROOT, "target", "release", built), joinpath(ROOT, folder, installed), installed]
    # The command gives away an installation whose prefix the loader does not know.
    command = Sys.which("tsketch")
    command === nothing || push!(paths, normpath(dirname(command), "..", folder, installed))
    return paths
end

function open_library(paths::Vector{String})
    reasons = String[]
    for path in paths
        try
            opened = Libdl.dlopen(path)
            Libdl.dlsym(opened, :tsketch_version)
            return opened
        catch exception
            exception isa ErrorException || rethrow()
            push!(reasons, "\n  $path: $(last(split(exception.msg, '\n')))")
        end
    end
    error(
        "TSketch cannot load libtsketch. Run `cargo build --release` in the checkout, or set ",
        "TSKETCH_LIBRARY to the library's file. Tried:",
        reasons...,
    )
end

# Opened on first use, so that a package that depends on this one can be precompiled without the library.
function library()
    LIBRARY[] == C_NULL && (LIBRARY[] = open_library(candidates()))
    return LIBRARY[]
end

"Calls `tsketch_NAME`. The types of the arguments are its signature, so they must be those of the header."
@generated function foreign(name::Symbol, ::Type{R}, arguments...) where {R}
    values = [:(arguments[$i]) for i in 1:length(arguments)]
    return :(ccall(Libdl.dlsym(library(), "tsketch_$name"), $R, ($(arguments...),), $(values...)))
end
