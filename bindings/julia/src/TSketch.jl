"""
Low-tubal-rank approximation of tensors, and the algebra of the *L-product.

    F = approximate(A, 20)
    B = reconstruct(F)

[`Sketch`](@ref) and [`Passes`](@ref) take tensors in blocks. Names that other packages use are not exported:
write `TSketch.save`, `TSketch.svd`, `TSketch.complete`, `TSketch.compress` and so on.
"""
module TSketch

import Libdl
import Serialization
using LinearAlgebra: Adjoint, Transpose
using SparseArrays: AbstractSparseArray

export Factors, Passes, Sketch, TSketchError
export approximate, reconstruct, reconstruct!, psnr, rel_error, memory_needed
export add!, add_entries!, advance!, finish, finish!, scale!
export singular_values, tail_energy, tubal_rank
export shrink, nuclear_norm, spectral_norm

const Maybe{T} = Union{T, Nothing}

include("library.jl")

# The work is the library's, so code for each type of array and keyword would only delay the first call.
@nospecialize
Base.Experimental.@optlevel 1

include("errors.jl")
include("layout.jl")
include("axes.jl")
include("tensor.jl")
include("gaps.jl")
include("handle.jl")
include("call.jl")
include("options.jl")
include("about.jl")
include("factors.jl")
include("approximate.jl")
include("reconstruct.jl")
include("algebra.jl")
include("shrink.jl")
include("recover.jl")
include("compare.jl")
include("blocks.jl")
include("state.jl")
include("archive.jl")
include("compact.jl")
include("show.jl")

end
