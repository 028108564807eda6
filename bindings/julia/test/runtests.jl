using LinearAlgebra: I, Diagonal, norm, svdvals
using Random: MersenneTwister
using Serialization: deserialize, serialize
using SparseArrays: sparse
using Test
using TSketch
import LinearAlgebra

include("support.jl")

@testset "TSketch" begin
    for part in ("approximate", "arrays", "algebra", "blocks", "errors", "lifetime", "progress", "package")
        @testset "$part" begin
            include("$part.jl")
        end
    end
end
