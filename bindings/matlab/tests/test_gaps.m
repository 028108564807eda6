function tests = test_gaps()
    tests = localfunctions();
end

function nan_a_number_and_a_mask_mark_the_same_gaps()
    A = permute(tsketch.product(randn(20, 2, 2, 3), randn(2, 18, 2, 3)), [3, 1, 2, 4]);
    A = A + 0.01 * randn(size(A));
    gaps = rand(size(A)) < 0.1;
    for pair = {NaN, -9999, Inf; NaN, -9999, gaps}
        holed = A;
        holed(gaps) = pair{1};
        F = tsketch.approximate(holed, 2, 'SliceAxes', [2, 3], 'Missing', pair{2});
        [B, filled] = deal(tsketch.reconstruct(F), tsketch.reconstruct(F, 'Fill', true));
        assert({F.missing, isnan(B), B(~gaps)}, {gaps, gaps, filled(~gaps)});
        assert_close(filled(gaps), A(gaps), 0.1);
        observed = norm(A(~gaps) - B(~gaps)) / norm(A(~gaps));
        assert_close([F.relError, tsketch.compare(holed, F)], [observed, observed], 1e-6);
    end
end

function a_result_keeps_its_gaps_in_archives_blocks_and_truncations()
    A = randi(200, 12, 10, 3, 'uint8');
    gaps = rand(size(A)) < 0.2;
    F = tsketch.approximate(A, 3, 'Missing', gaps);
    assert(tsketch.fromBytes(tsketch.toBytes(F)), F);
    G = tsketch.truncate(F, 2);
    assert(G.missing, gaps);
    assert(isnan(tsketch.reconstruct(F, [3, 2, 2], [4, 5])), gaps(3:6, 2:6, 2));
    assert(tsketch.reconstruct(F, 'Class', 'uint8'), uint8(tsketch.reconstruct(F, 'Fill', true)));
    whole = tsketch.approximate(A, 3, 'Missing', NaN);
    assert({fieldnames(whole), whole.missing}, {fieldnames(F), []});
end

function a_mask_gets_the_trailing_dimensions_of_its_array()
    gaps = rand(9, 8) < 0.1;
    F = tsketch.approximate(randn(9, 8), 2, 'Missing', gaps, 'Transform', {'dct', 'dft'});
    assert({F.shape, isnan(tsketch.reconstruct(F))}, {[9, 8, 1, 1], gaps});
end

function passes_take_a_value_a_whole_mask_or_a_mask_for_each_block()
    A = tsketch.product(randn(20, 2, 3), randn(2, 18, 3)) + 0.01 * randn(20, 18, 3);
    gaps = rand(size(A)) < 0.1;
    A(gaps) = -9999;
    for pair = {-9999, gaps, NaN; @(j) [], @(j) [], @(j) gaps(:, j, :)}
        passes = tsketch.Passes(size(A), 2, 'Missing', pair{1});
        while ~passes.done
            passes.add(A(:, 1:7, :), [1, 1], 'Missing', pair{2}(1:7));
            passes.add(A(:, 8:18, :), [1, 8], 'Missing', pair{2}(8:18));
            passes.advance();
        end
        F = passes.finish();
        B = tsketch.reconstruct(F);
        assert(F.missing, gaps);
        assert_close(B(~gaps), A(~gaps), 0.05);
    end
end

function a_compact_archive_gives_the_gaps_back()
    [x, y, t] = ndgrid(1:30, 1:24, 1:3);
    A = 100 + 80 * sin(x .* y / 200 + t);
    gaps = x > 20 & y > 15;
    marked = int16(A);
    marked(gaps) = -9999;
    for row = {A, marked, uint8(A); gaps, -9999, gaps; @isnan, @(B) B == -9999, @(B) gaps}
        [B, found] = tsketch.decompress(tsketch.compress(row{1}, 0.03, 'Missing', row{2}));
        assert({class(B), found, row{3}(B)}, {class(row{1}), gaps, gaps});
        assert_close(B(~gaps), row{1}(~gaps), 0.03);
    end
end

function the_solvers_never_read_what_missing_marks()
    A = tsketch.product(randn(12, 1, 3), randn(1, 10, 3));
    gaps = rand(size(A)) < 0.2;
    [holed, marked] = deal(A);
    holed(gaps) = NaN;
    marked(gaps) = -9999;
    for solve = {@tsketch.complete, @tsketch.robustPca}
        R = solve{1}(holed);
        assert(solve{1}(marked, 'Missing', -9999), R);
        assert(solve{1}(marked, 'Missing', gaps), R);
    end
    assert(~any(R.outliers(gaps)));
end
