# With the identity as the transform, this gives back what the library reads.
seen(@nospecialize(V)) = TSketch.forward(V; transform = Matrix(1.0I, size(V, 3), size(V, 3)))

@testset "strided arrays are read in place" begin
    A, Z = noise(Float64, 8, 6, 4), noise(ComplexF64, 4, 3, 2)
    for V in Any[
            A,
            view(A, 8:-2:1, 2:5, 4:-1:1),
            view(A, :, 3, :),
            PermutedDimsArray(A, (3, 1, 2)),
            view(PermutedDimsArray(view(A, 7:-3:1, :, :), (2, 3, 1)), 6:-1:2, :, 2:3),
            view(A, :, :, 2)',
            transpose(Z[:, :, 1]),
            reshape(view(A, :, :, 3:-2:1), 4, 12, 2),
            reinterpret(Float64, view(Z, :, 3:-1:1, :)),
        ]
        @test TSketch.input("A", V).array === V
        @test vec(seen(V)) ≈ vec(Array(V))
    end
end

@testset "approximate allocates no copy of a view" begin
    A = noise(Float64, 200, 150, 8)
    for V in Any[A, view(A, 200:-1:1, :, 8:-1:1), PermutedDimsArray(A, (2, 1, 3))]
        @test approximate(V, 2).rel_error ≈ approximate(Array(V), 2).rel_error
        @test (@allocated approximate(V, 2)) < sizeof(A) / 20
    end
end

@testset "a reshaped layout visits the places that Julia's reshape does" begin
    rng, found = MersenneTwister(3), 0
    places(extents, steps) = vec([sum((Tuple(i) .- 1) .* steps) for i in CartesianIndices(Tuple(extents))])
    shapes = [[a, b, 12 ÷ (a * b)] for a in 1:12 for b in 1:12 if 12 % (a * b) == 0]
    agree = map(1:300) do _
        old, new = rand(rng, shapes), rand(rng, shapes)
        steps = cumprod([1; old[1:2]] .* rand(rng, [1, 1, 1, -1, 2], 3))
        result = TSketch.reshaped(old, steps, new)
        found += result !== nothing
        result === nothing || places(new, result) == places(old, steps)
    end
    @test all(agree)
    @test 100 < found < 300
end

@testset "other dense arrays are converted" begin
    A = noise(Float64, 6, 4, 2)
    for V in Any[
            view(A, [3, 1, 2], :, :),
            reshape(view(A, 1:4, :, :), 8, 2, 2),
            noise(ComplexF64, 3, 2)',
            trues(3, 2),
            Diagonal([1, 2]),
            Float16[1 2; 3 4],
            [1 // 2 1 // 3],
            [1 + 2im 3im],
        ]
        @test vec(seen(V)) ≈ vec(Array(V))
    end
    @test eltype(approximate(Float16[1 2; 3 4], 1)) == Float32
end

@testset "$T is read as $T" for T in (
        Float64,
        Float32,
        ComplexF64,
        ComplexF32,
        UInt8,
        UInt16,
        UInt32,
        UInt64,
        Int8,
        Int16,
        Int32,
        Int64,
        Bool,
    )
    values = T <: Integer ? T[typemax(T), typemin(T), 0, 1] : T[T <: Complex ? 1 - 2im : 5, -3, 0, 1]
    F = approximate(reshape(values, 2, 2), 2)
    @test (F.source_eltype, eltype(F)) == (T, T <: Integer ? Float64 : T)
    @test ComplexF64.(vec(reconstruct(F))) ≈ ComplexF64.(values) rtol = 1.0e-6
end
