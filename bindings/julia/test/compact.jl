A = 40 * low_rank(40, 30, 4, 2)
bytes, gaps = round.(UInt8, clamp.(A, 0, 255)), noise(Float64, size(A)...; seed = 3) .< 0.1

@testset "an archive is small, and gives back the size and the type within tol" begin
    for given in Any[A, bytes, A[:, :, 1], reshape(A, 40, 30, 2, 2)]
        data = TSketch.compress(given, 0.05)
        B = TSketch.decompress(data)
        @test (typeof(B), size(B)) == (typeof(given), size(given))
        @test 0 < norm(Float64.(vec(B)) - vec(given)) <= 0.05 * norm(vec(given))
        @test length(data) < sizeof(given) / 3
    end
end

@testset "a file gives blocks, and opens as a result" begin
    data, path = TSketch.compress(A, 0.05; slice_axes = (2, 1), transform = :dct), tempname()
    B = TSketch.decompress(data)
    TSketch.save(path, data)
    @test read(path) == data
    @test TSketch.decompress(path, 3:9, :, 2) ≈ B[3:9, :, 2]
    @test reconstruct(TSketch.load(path)) ≈ B
    F = TSketch.load(data)
    @test (F.slice_axes, F.transform) == ((2, 1), :dct)
    @test F.rel_error ≈ norm(A - B) / norm(A)
    @test_throws BoundsError TSketch.decompress(data, 41, :, :)
    rm(path)
end

@testset "gaps come back as their marker, as NaN or as missing" begin
    marked = TSketch.compress(with_value(A, gaps, -9999.0), 0.05; missing = -9999)
    @test (TSketch.decompress(marked) .== -9999) == gaps
    @test ismissing.(TSketch.decompress(Union{Missing, Float64}, marked)) == gaps
    @test isnan.(TSketch.decompress(TSketch.compress(with_value(A, gaps, missing), 0.05))) == gaps
    B = TSketch.decompress(TSketch.compress(bytes, 0.05; missing = gaps))
    @test (eltype(B), ismissing.(B)) == (Union{Missing, UInt8}, gaps)
end

@testset "a damaged archive is refused" begin
    data = TSketch.compress(A, 0.05)
    data[end ÷ 2] ⊻= 1
    for damaged in (data, data[1:20], UInt8[])
        @test thrown(() -> TSketch.decompress(damaged)).kind == :format
    end
end
