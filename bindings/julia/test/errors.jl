A = noise(Float64, 8, 6, 3)
F = approximate(A, 2)

@testset "what is no dense numeric tensor is refused by name" begin
    thin = sparse(A[:, :, 1])
    for (bad, cause) in Any[
            (fill("a", 2, 2), "String"),
            (Any[1 2], "Any"),
            ([missing missing], "Missing"),
            (big.([1.0 2]), "BigFloat"),
            (thin, "add_entries!"),
            (thin', "sparse"),
            (view(thin, 1:2, :), "sparse"),
            (zeros(1, 1, 1, 1, 1, 1, 1, 1, 1), "9-dimensional"),
            (zeros(2), "1-dimensional"),
            (zeros(0, 2), "0 x 2"),
        ]
        @test occursin(cause, refusal(() -> approximate(bad, 1)))
    end
    @test_throws MethodError approximate("a", 1)
    @test occursin("strided", refusal(() -> reconstruct!(view(A, [1, 3], :, :), F)))
    @test occursin("complex", refusal(() -> reconstruct(Float64, approximate(im * A, 1))))
end

@testset "a wrong option is refused" begin
    @test_throws MethodError approximate(A, 2; metod = :auto)
    @test_throws MethodError TSketch.qr(A; seed = 1)
    @test_throws MethodError approximate(A, 2.5)
    @test_throws TypeError approximate(A, 2; seed = "1")
    @test occursin("two-sided", refusal(() -> approximate(A, 2; method = :twosided)))
    @test occursin("neither", refusal(() -> approximate(A)))
    @test occursin("both", refusal(() -> approximate(A, 2; tol = 0.1)))
    @test occursin("core_size", refusal(() -> approximate(A, 2; core_size = 9)))
    @test occursin("NUL", refusal(() -> approximate(A, 2; method = "auto\0")))
end

@testset "-1 does not pass for a value that is left out" begin
    @test_throws ArgumentError approximate(A, -1; tol = 0.1)
    @test_throws ArgumentError TSketch.svd(A, -1)
    @test_throws ArgumentError TSketch.pinv(A; rtol = -1)
    @test_throws ArgumentError Sketch((4, 4, -1), 2)
end

@testset "indexes count from 1" begin
    holed = copy(A)
    holed[8, 1, 2] = NaN
    @test occursin("[8, 1, 2] is NaN", refusal(() -> approximate(holed, 2)))
    @test occursin("slice[1]", refusal(() -> TSketch.inverse(zeros(2, 2, 1))))
    @test occursin("offset[2, 1, 1]", refusal(() -> reconstruct!(similar(A), F, (2, 1, 1))))
    @test_throws BoundsError F[0, :, :]
    @test_throws BoundsError TSketch.slice(F, 4)
end

@testset "shapes that do not match are refused" begin
    @test_throws ArgumentError TSketch.product(A, A)
    @test occursin("give an offset", refusal(() -> psnr(A[:, :, 1], F)))
    @test_throws ArgumentError Factors([(A[:, :, 1], A[:, :, 1])]; norm = 1, rel_error = 0)
    @test_throws ArgumentError Factors([(ones(3, 1), ones(1, 1), ones(2, 1))]; norm = 1, rel_error = 0)
end

@testset "a bad file is named as the caller wrote it" begin
    path = joinpath(mktempdir(), "run[0].npz")
    absent = thrown(() -> TSketch.load(path))::SystemError
    @test absent.errnum == Libc.ENOENT
    @test endswith(absent.prefix, path)
    write(path, "no archive")
    damaged = thrown(() -> TSketch.load(path))::TSketchError
    @test damaged.kind == :format
    @test occursin(path, sprint(showerror, damaged))
end

@testset "refused calls leak nothing" begin
    holed = fill(NaN, 8, 6, 3)
    test_no_leak(3000, 200_000) do
        thrown(() -> approximate(holed, 2))
        thrown(() -> approximate(A, 2; method = :unknown))
    end
end
