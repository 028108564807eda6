A, B = noise(ComplexF64, 5, 4, 3), noise(ComplexF64, 4, 6, 3; seed = 2)
OWN = noise(Float64, 3, 3) + 2I

@testset "the algebra follows its definitions under the $name" for (name, transform, L) in Any[
        ("DCT", :dct, dct_matrix(3)),
        ("DFT", :dft, dft_matrix(3)),
        ("caller's matrix", OWN, OWN),
    ]
    times(X, Y) = dense_product(X, Y, L)
    @test TSketch.forward(A; transform) ≈ along_tubes(L, A)
    @test TSketch.backward(A; transform) ≈ along_tubes(inv(L), A)
    @test TSketch.product(A, B; transform) ≈ times(A, B)
    @test along_tubes(L, TSketch.transpose(A; transform)) ≈ conj(permutedims(along_tubes(L, A), (2, 1, 3)))
    unit, square = TSketch.identity(4, 3; transform), A[1:4, :, :]
    @test times(A, unit) ≈ A
    @test times(square, TSketch.inverse(square; transform)) ≈ unit
    @test times(TSketch.pinv(A; transform), A) ≈ unit
    Q, R = TSketch.qr(B; transform)
    @test times(Q, R) ≈ B
    @test times(TSketch.transpose(Q; transform), Q) ≈ unit
    U, S, V = TSketch.svd(A; transform)
    @test times(times(U, S), TSketch.transpose(V; transform)) ≈ A
    @test map(size, values(TSketch.svd(A, 2; transform))) == ((5, 2, 3), (2, 2, 3), (4, 2, 3))
end

@testset "singular values, rank and tail are those of the transformed slices" begin
    values = vec(sqrt.(sum(abs2, dense_spectra(A); dims = 2)))
    @test singular_values(A) ≈ values
    @test tail_energy(A, 1) ≈ sum(abs2, values[2:end])
    @test tubal_rank(low_rank(6, 5, 3, 2)) == 2
    @test tubal_rank(A; rtol = 0.999) == tubal_rank(TSketch.pinv(A; rtol = 0.999)) == 1
end

@testset "the matrix of u makes the slices orthogonal" begin
    unfolding = reshape(along_tubes(TSketch.u_matrix(A), A), :, 3)
    @test unfolding' * unfolding ≈ Diagonal(svdvals(reshape(A, :, 3)).^2)
end

@testset "a result has the type that holds its operands" begin
    single = ones(Float32, 2, 2, 3)
    @test eltype(TSketch.product(single, single; transform = :dft)) == Float32
    @test eltype(TSketch.product(single, ones(ComplexF64, 2, 2, 3))) == ComplexF64
    @test eltype(TSketch.forward(single; transform = :dft)) == ComplexF32
    @test eltype(TSketch.identity(Float32, 2, 3)) == Float32
end
